//! The comparisons, and their tables.

use scanout_benches::{Samples, Table, rounds, turns, unit};
use vkms_ci::Guest;

use crate::contender::Kind;
use crate::scene::Workload;
use crate::trial::{Outcome, Trial};

/// Each trial, with its outcome from each round.
struct Results(Vec<(Trial, Vec<Outcome>)>);

impl Results {
    /// Runs the trials in turn, `rounds` times. An extra first round checks the pictures and fills
    /// the page cache, and is not measured.
    fn gather(guest: &Guest, trials: Vec<Trial>, rounds: usize) -> Results {
        let mut results: Vec<_> = trials
            .into_iter()
            .map(|trial| (trial, Vec::new()))
            .collect();
        for (trial, _) in &results {
            Trial {
                timed_frames: 5,
                ..*trial
            }
            .run(guest, true);
        }
        for round in 0..rounds {
            for index in turns(results.len(), round) {
                let (trial, outcomes) = &mut results[index];
                outcomes.push(trial.run(guest, false));
            }
        }
        Results(results)
    }

    fn of(&self, chosen: impl Fn(&Trial) -> bool, figure: impl Fn(&Outcome) -> f64) -> Samples {
        let trials = self.0.iter().filter(|(trial, _)| chosen(trial));
        trials
            .flat_map(|(_, outcomes)| outcomes)
            .map(figure)
            .collect()
    }
}

fn trials(kinds: &[Kind], workloads: &[Workload]) -> Vec<Trial> {
    let mut trials = Vec::new();
    for &workload in workloads {
        let timed_frames = if workload == Workload::SMALL { 30 } else { 12 };
        trials.extend(kinds.iter().map(|&kind| Trial {
            kind,
            workload,
            timed_frames,
        }));
    }
    trials
}

fn median_frame(outcome: &Outcome) -> f64 {
    Samples::from_iter(outcome.frame_cpu.clone()).median()
}

fn mean_frame(outcome: &Outcome) -> f64 {
    Samples::from_iter(outcome.frame_cpu.clone()).mean()
}

pub fn targets(guest: &Guest) {
    let trials = trials(&Kind::ALL, &[Workload::SMALL, Workload::Full]);
    let results = Results::gather(guest, trials, rounds(11));
    print_frames(&results);

    let heading = [
        "contender",
        "elapsed",
        "/ bare",
        "CPU",
        "/ bare",
        "resident KiB",
        "of it private",
    ];
    let mut table = Table::new(
        &format!("From start to first picture, in {}, and memory", unit()),
        &heading,
    );
    // softbuffer cannot set a mode, so it has no start of its own.
    for kind in Kind::ALL
        .into_iter()
        .filter(|&kind| kind != Kind::Softbuffer)
    {
        let of = |kind, figure: fn(&Outcome) -> f64| results.of(|trial| trial.kind == kind, figure);
        let mut row = Vec::new();
        let figures: [fn(&Outcome) -> f64; 2] = [|o| o.start_wall, |o| o.start_cpu];
        for figure in figures {
            let ours = of(kind, figure);
            let ratio = ours.over(&of(Kind::Bare, figure));
            row.extend([ours, ratio]);
        }
        row.push(of(kind, |outcome| outcome.resident_kib));
        row.push(of(kind, |outcome| outcome.private_kib));
        table.row(kind.name(), row);
    }
    println!("{table}");
}

pub fn damage(guest: &Guest) {
    let many = |count| Workload::Squares { count, side: 4 };
    let workloads = [
        Workload::SCATTERED,
        Workload::Band,
        many(1_000),
        many(10_000),
    ];
    let trials = trials(&[Kind::Bare, Kind::Egl], &workloads);
    print_frames(&Results::gather(guest, trials, rounds(3)));
}

fn print_frames(results: &Results) {
    let heading = [
        "workload",
        "contender",
        "CPU",
        "/ bare",
        "/ bare, by means",
        "/ softbuffer",
        "faults",
    ];
    let mut table = Table::new(&format!("A frame at 1920x1080: {}", unit()), &heading);
    for (Trial { kind, workload, .. }, _) in &results.0 {
        let of = |kind, figure: fn(&Outcome) -> f64| {
            results.of(
                |trial| (trial.kind, trial.workload) == (kind, *workload),
                figure,
            )
        };
        let ratio = |other, figure| {
            if other == *kind || results.0.iter().all(|(trial, _)| trial.kind != other) {
                "-".into()
            } else {
                of(*kind, figure).over(&of(other, figure)).to_string()
            }
        };
        let faults = of(*kind, |outcome| outcome.faults_per_frame).median();
        let cells = [
            kind.name().into(),
            of(*kind, median_frame).to_string(),
            ratio(Kind::Bare, median_frame),
            ratio(Kind::Bare, mean_frame),
            ratio(Kind::Softbuffer, median_frame),
            format!("{faults:.1}"),
        ];
        table.row(workload.name(), cells);
    }
    println!("{table}");
}
