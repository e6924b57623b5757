//! Stands in for `remote` in a build without that feature.

use super::stage::Stage;
use super::target::Request;
use crate::error::Result;
use crate::store::{self, Address, Location};

pub fn begin(
    address: &Address,
    _: Request,
    _: &[Location],
    _: &str,
) -> Result<Option<Box<dyn Stage>>> {
    Err(store::remote::missing(address))
}
