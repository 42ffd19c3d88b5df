//! Shell completions and the man page, made from the command line's own definition.

use super::exit::Exit;
use super::{definition, output};
use crate::common::{Problem, Result};
use clap_mangen::Man;

#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  policy-impact completions bash > ~/.local/share/bash-completion/completions/policy-impact"
)]
pub struct Completions {
    shell: clap_complete::Shell,
}

pub fn completions(args: &Completions) -> Result<Exit> {
    let mut script = Vec::new();
    clap_complete::generate(args.shell, &mut definition(), "policy-impact", &mut script);
    output::emit(&String::from_utf8_lossy(&script), None).and(Ok(Exit::Pass))
}

/// One page, with a section for each command.
pub fn man_page() -> Result<Exit> {
    let mut page = Vec::new();
    let command = definition().disable_help_subcommand(true);
    let written = Man::new(command.clone())
        .render(&mut page)
        .and_then(|()| command.get_subcommands().try_for_each(|command| section(command, "", &mut page)));
    written.map_err(Problem::internal)?;
    output::emit(&String::from_utf8_lossy(&page), None).and(Ok(Exit::Pass))
}

fn section(command: &clap::Command, parent: &str, page: &mut Vec<u8>) -> std::io::Result<()> {
    let name = format!("{parent}{}", command.get_name());
    if command.has_subcommands() {
        return command.get_subcommands().try_for_each(|inner| section(inner, &format!("{name} "), page));
    }
    let (man, mut body) =
        (Man::new(command.clone().bin_name(format!("policy-impact {name}")).disable_help_flag(true)), Vec::new());
    man.render_synopsis_section(&mut body)?;
    man.render_description_section(&mut body)?;
    man.render_options_section(&mut body)?;
    page.extend(format!(".SH \"COMMAND: {name}\"\n{}", String::from_utf8_lossy(&body).replace(".SH ", ".SS ")).bytes());
    Ok(())
}
