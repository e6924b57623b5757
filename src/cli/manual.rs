//! `fastetl completions` and `fastetl man`, both made from the arguments' definitions.

use clap::CommandFactory;

use super::{Cli, Console};
use crate::error::{Error, Result};

#[derive(clap::Args)]
pub struct Completions {
    shell: clap_complete::Shell,
}

pub fn completions(args: Completions, console: &Console) -> Result<()> {
    let mut script = Vec::new();
    clap_complete::generate(args.shell, &mut Cli::command(), "fastetl", &mut script);
    console.print(&String::from_utf8_lossy(&script))
}

/// One page, with a section for each command.
pub fn man(console: &Console) -> Result<()> {
    let mut command = Cli::command().disable_help_subcommand(true);
    command.build();
    let render = |page: &mut Vec<u8>| {
        let top = clap_mangen::Man::new(command.clone());
        top.render_title(page)?;
        top.render_name_section(page)?;
        top.render_synopsis_section(page)?;
        top.render_description_section(page)?;
        for subcommand in command
            .get_subcommands()
            .filter(|subcommand| !subcommand.is_hide_set())
        {
            let (man, mut section) = (clap_mangen::Man::new(subcommand.clone()), Vec::new());
            man.render_synopsis_section(&mut section)?;
            man.render_description_section(&mut section)?;
            man.render_options_section(&mut section)?;
            let section = String::from_utf8_lossy(&section).replace("\n.SH ", "\n.SS ");
            page.extend(
                format!(
                    ".SH \"FASTETL {}\"\n{section}",
                    subcommand.get_name().to_uppercase()
                )
                .bytes(),
            );
        }
        Ok(())
    };
    let mut page = Vec::new();
    render(&mut page).map_err(|cause| Error::io("make the manual page", cause))?;
    console.print(&String::from_utf8_lossy(&page))
}
