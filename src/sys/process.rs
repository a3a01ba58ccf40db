//! Facts about a process, from procfs.

use std::fmt::Display;

use crate::error::text::printable;

/// Names a process for a message, such as `kms-demo (pid 212)`.
pub(crate) fn describe(pid: u32) -> String {
    let name = std::fs::read_to_string(format!("/proc/{pid}/comm"));
    format!(
        "{} (pid {pid})",
        printable(name.as_deref().unwrap_or("a program").trim_end())
    )
}

/// Two neighbouring numbers of /proc/`pid`/stat. `first` counts from 1, as in proc_pid_stat(5).
pub(crate) fn stat_fields(pid: impl Display, first: usize) -> Option<[usize; 2]> {
    let stat = std::fs::read(format!("/proc/{pid}/stat")).ok()?;
    parse(&stat, first)
}

fn parse(stat: &[u8], first: usize) -> Option<[usize; 2]> {
    // Field 2 is a name in brackets that may hold anything, so count from its closing bracket.
    let rest = stat.rsplit(|&byte| byte == b')').next()?;
    let mut fields = rest.split(u8::is_ascii_whitespace).skip(first - 2);
    let mut number = || str::from_utf8(fields.next()?).ok()?.parse().ok();
    Some([number()?, number()?])
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_bracket_in_the_name_does_not_shift_the_fields() {
        let fields: Vec<_> = (3..=52).map(|field| field.to_string()).collect();
        let awkward = format!("1 (a) b) {}", fields.join(" "));
        assert_eq!(parse(awkward.as_bytes(), 48), Some([48, 49]));
    }
}
