//! `scanout man`: one page for the command and all its subcommands.

use std::io::{self, Write};

use clap_mangen::Man;

pub fn write(out: &mut Vec<u8>, command: clap::Command) -> io::Result<()> {
    let mut command = command.disable_help_subcommand(true);
    command.build();
    let page = Man::new(command.clone());
    page.render_title(out)?;
    page.render_name_section(out)?;
    page.render_synopsis_section(out)?;
    writeln!(out, ".SH COMMANDS")?;
    for subcommand in command.get_subcommands() {
        let (part, mut sections) = (Man::new(subcommand.clone()), Vec::new());
        part.render_synopsis_section(&mut sections)?;
        part.render_description_section(&mut sections)?;
        part.render_options_section(&mut sections)?;
        writeln!(out, ".SS {}", subcommand.get_name())?;
        for line in String::from_utf8_lossy(&sections).lines() {
            writeln!(
                out,
                "{}",
                if line.starts_with(".SH ") {
                    ".PP"
                } else {
                    line
                }
            )?;
        }
    }
    writeln!(
        out,
        ".SH ENVIRONMENT\nEach option of \\fBrun\\fR sets a variable that every scanout program reads:\n\
         \\fB\\-\\-device\\fR sets \\fBSCANOUT_DEVICE\\fR, and so on.\n\
         \\fBdoctor\\fR checks the variables of its own environment."
    )?;
    page.render_version_section(out)
}
