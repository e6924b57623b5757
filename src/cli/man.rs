//! `fastetl completions` and `fastetl man`, both made from the arguments' definitions.

use clap::CommandFactory;

use super::{Cli, Console};
use crate::error::{Error, Result};

#[derive(clap::Args)]
pub struct Completions {
    shell: clap_complete::Shell,
}

/// Prints a completion script.
pub fn completions(args: Completions, console: &Console) -> Result<()> {
    let mut script = Vec::new();
    clap_complete::generate(args.shell, &mut Cli::command(), "fastetl", &mut script);
    console.print(&String::from_utf8_lossy(&script))
}

/// Prints one manual page, with a section for each command.
pub fn man(console: &Console) -> Result<()> {
    let page = render_page().map_err(|cause| Error::io("make the manual page", cause))?;
    console.print(&String::from_utf8_lossy(&page))
}

fn render_page() -> std::io::Result<Vec<u8>> {
    let mut command = Cli::command().disable_help_subcommand(true);
    command.build();
    let mut page = Vec::new();
    let top = clap_mangen::Man::new(command.clone());
    top.render_title(&mut page)?;
    top.render_name_section(&mut page)?;
    top.render_synopsis_section(&mut page)?;
    top.render_description_section(&mut page)?;
    for subcommand in command
        .get_subcommands()
        .filter(|subcommand| !subcommand.is_hide_set())
    {
        let man = clap_mangen::Man::new(subcommand.clone());
        let mut section = Vec::new();
        man.render_synopsis_section(&mut section)?;
        man.render_description_section(&mut section)?;
        man.render_options_section(&mut section)?;
        // A command's own headings become subheadings.
        let section = String::from_utf8_lossy(&section).replace("\n.SH ", "\n.SS ");
        let name = subcommand.get_name().to_uppercase();
        page.extend(format!(".SH \"FASTETL {name}\"\n{section}").bytes());
    }
    Ok(page)
}
