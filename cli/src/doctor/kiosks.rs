//! Examines the status reports of the programs that are running.

use scanout::raw::OutputReport;
use scanout_web::Phase;

use super::report::Report;
use super::{lateness, machine};
use crate::arguments::Choice;
use crate::kiosk::AnotherUser;
use crate::{status, web};

fn examine_output(report: &mut Report, kiosk: &str, output: &OutputReport, gpu: Option<&str>) {
    let OutputReport { name, mode, .. } = output;
    match output.power.as_str() {
        "on" => report.fact(format!("{kiosk} shows {mode} on {name}")),
        "idle" => report.fact(format!("{kiosk} has {name} off until a key or a touch")),
        "off" => report.fact(format!(
            "{kiosk} has {name} switched off, on purpose; `scanout power on` lights it"
        )),
        _ => {}
    }
    if output.edid_unread {
        let remedy = format!(
            "check the cable and any switch or extender, or put video={name}:1920x1080@60 on the kernel's command line"
        );
        report.problem(
            format!("the EDID of the screen on {name} cannot be read, so {mode} is a guess"),
            Some(&remedy),
        );
    }
    if let Some(wanted) = &output.wanted_mode {
        let remedy = "the program's log says why; raise cma= if memory ran out, or name a mode from `scanout info` in SCANOUT_MODE";
        report.problem(
            format!("{name} fell back from {wanted} to {mode}"),
            Some(remedy),
        );
    }
    if let Some(fault) = &output.fault {
        report.problem(fault, None);
    }
    for layer in &output.layers {
        let what = format!("{kiosk}, {} {} {}", layer.kind, layer.size, layer.format);
        if let Some(reason) = &layer.read_by_cpu {
            report.warning(format!(
                "{what}: the CPU reads frames that a GPU or a decoder made, which is slow: {reason}"
            ));
        }
        if let Some(warning) = &layer.warning {
            report.warning(format!("{what}: {warning}"));
        }
    }
    let on_cpu = output.layers.iter().find(|it| it.gl_on_cpu == Some(true));
    if let (Some(renderer), Some(gpu)) = (on_cpu.and_then(|it| it.gl_renderer.as_ref()), gpu) {
        let remedy = "install its GL driver (libgl1-mesa-dri, or the maker's), put the program's user in the group render, \
                      and unset LIBGL_ALWAYS_SOFTWARE";
        report.problem(
            format!("{kiosk} runs GL on the CPU ({renderer}), although there is a GPU ({gpu})"),
            Some(remedy),
        );
    }
}

#[derive(Default)]
pub(super) struct Screens {
    /// A running program has a screen. A program that does not answer may have one, and so counts.
    pub is_any_taken: bool,
    /// A program has switched a screen off, which also switches its backlight off.
    pub is_any_off: bool,
    /// The outputs in use, without those that only mirror another.
    pub distinct: Vec<String>,
}

pub(super) fn examine(report: &mut Report) -> Screens {
    let (gpu, mut screens) = (machine::gpu("/".as_ref()), Screens::default());
    for kiosk in Choice::default().find() {
        match status::of(&kiosk) {
            Ok(status) => {
                if let Some(reason) = &status.waiting {
                    report.problem(format!("{kiosk} is waiting: {reason}"), None);
                }
                if let Some(page) = web::state_of(&kiosk) {
                    let finding = format!("the browser of {kiosk} {}", web::describe(&page));
                    match page.state {
                        Phase::Failed => report.problem(finding, None),
                        _ => report.fact(finding),
                    }
                }
                for (index, output) in status.outputs.iter().enumerate() {
                    let window = |it: &OutputReport| it.layers.first().map(|layer| layer.track);
                    let is_mirror = output.wall_position.is_none()
                        && status.outputs[..index]
                            .iter()
                            .any(|it| window(it) == window(output));
                    screens.distinct.extend(
                        (!is_mirror && output.power != "away").then(|| output.name.clone()),
                    );
                    examine_output(report, &kiosk.to_string(), output, gpu.as_deref());
                    for layer in &output.layers {
                        lateness::examine(report, &kiosk.to_string(), output, layer, &status.marks);
                    }
                    screens.is_any_taken = true;
                    screens.is_any_off |= ["off", "idle"].contains(&output.power.as_str());
                }
            }
            Err(error) => {
                screens.is_any_taken = true;
                match error.is::<AnotherUser>() {
                    true => {
                        report.fact(format!("{kiosk} is running, and was not examined: {error}"))
                    }
                    false => report.problem(format!("{kiosk}: {error:#}"), None),
                }
            }
        }
    }
    screens
}

#[cfg(test)]
mod tests {
    use scanout::raw::LayerReport;

    use super::*;

    #[test]
    fn gl_on_the_cpu_is_a_problem_only_beside_a_gpu() {
        let layers = vec![LayerReport {
            gl_renderer: Some("llvmpipe".into()),
            gl_on_cpu: Some(true),
            ..LayerReport::default()
        }];
        let output = OutputReport {
            layers,
            ..OutputReport::default()
        };
        for gpu in [None, Some("v3d")] {
            let mut report = Report::default();
            examine_output(&mut report, "sign", &output, gpu);
            let is_named = report
                .to_string()
                .contains("(llvmpipe), although there is a GPU (v3d)");
            assert_eq!([report.has_problem(), is_named], [gpu.is_some(); 2]);
        }
    }
}
