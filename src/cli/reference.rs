//! `dssynth completions` and `dssynth man`: the command line described for other programs.

use std::io;

use clap::{Args, Command};
use clap_complete::Shell;
use clap_mangen::Man;

use super::console;
use crate::Error;

#[derive(Args)]
#[command(after_help = "\
Examples:
  dssynth completions bash > ~/.local/share/bash-completion/completions/dssynth
  dssynth completions fish > ~/.config/fish/completions/dssynth.fish")]
pub struct Completions {
    /// The shell that will read the script
    shell: Shell,
}

pub fn completions(arguments: &Completions, mut command: Command) -> Result<u8, Error> {
    let mut script = Vec::new();
    clap_complete::generate(arguments.shell, &mut command, "dssynth", &mut script);
    console::print(&String::from_utf8_lossy(&script)).map(|()| 0)
}

pub fn man(command: Command) -> Result<u8, Error> {
    let page = man_page(command).map_err(|error| Error::Internal(error.to_string()))?;
    console::print(&String::from_utf8_lossy(&page)).map(|()| 0)
}

/// One page with a section for each subcommand, so that there is one file to install.
fn man_page(command: Command) -> io::Result<Vec<u8>> {
    let mut command = command.disable_help_subcommand(true);
    command.build();
    let mut page = Vec::new();
    let whole = Man::new(command.clone());
    whole.render_title(&mut page)?;
    whole.render_name_section(&mut page)?;
    whole.render_synopsis_section(&mut page)?;
    page.extend(format!(".SH OVERVIEW\n{}", verbatim(&command)).bytes());
    for subcommand in command.get_subcommands() {
        let mut body = Vec::new();
        let part = Man::new(subcommand.clone());
        part.render_synopsis_section(&mut body)?;
        part.render_description_section(&mut body)?;
        part.render_options_section(&mut body)?;
        let body = String::from_utf8_lossy(&body).replace(".SH ", ".SS ");
        let name = subcommand.get_name().to_uppercase();
        page.extend(format!(".SH {name}\n{body}{}", verbatim(subcommand)).bytes());
    }
    Ok(page)
}

/// The examples of `command`, with their spacing kept.
fn verbatim(command: &Command) -> String {
    let text = command.get_after_help().map(ToString::to_string).unwrap_or_default();
    format!(".PP\n.nf\n{}\n.fi\n", text.replace('\\', "\\e").replace('-', "\\-"))
}
