//! Stands in for `remote` in a build without that feature.

use super::{Stage, target::Request};
use crate::{
    error::Result,
    store::{self, Address, Location},
};

pub fn begin(address: &Address, _: Request, _: &[Location], _: &str) -> Result<Option<Box<dyn Stage>>> {
    Err(store::remote::missing(address))
}
