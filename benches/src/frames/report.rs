//! The comparisons, and their tables.

use scanout_benches::{Samples, Table, is_quick, turns};
use vkms_ci::Guest;

use crate::contender::Kind;
use crate::scene::Workload;
use crate::trial::{Outcome, Trial};

const FULL_HD: (u32, u32) = (1920, 1080);
const WORKLOADS: [Workload; 4] = [
    Workload::SMALL,
    Workload::SCATTERED,
    Workload::Band,
    Workload::Full,
];

/// The outcomes of trials that took turns.
struct Results(Vec<(Trial, Vec<Outcome>)>);

impl Results {
    /// The first round checks the pictures and fills the page cache, and its figures are dropped.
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

fn trials(kinds: &[Kind], workloads: &[Workload], sizes: &[(u32, u32)]) -> Vec<Trial> {
    let mut trials = Vec::new();
    for &workload in workloads {
        let timed_frames = if workload == Workload::SMALL { 30 } else { 12 };
        for &size in sizes {
            trials.extend(kinds.iter().map(|&kind| Trial {
                kind,
                workload,
                size,
                timed_frames,
            }));
        }
    }
    trials
}

fn median_frame(outcome: &Outcome) -> f64 {
    outcome
        .frame_cpu
        .iter()
        .copied()
        .collect::<Samples>()
        .median()
}

fn mean_frame(outcome: &Outcome) -> f64 {
    outcome
        .frame_cpu
        .iter()
        .copied()
        .collect::<Samples>()
        .mean()
}

pub fn targets(guest: &Guest) {
    let trials = trials(&Kind::ALL, &[Workload::SMALL, Workload::Full], &[FULL_HD]);
    let results = Results::gather(guest, trials, if is_quick() { 3 } else { 15 });
    print_frames(&results, FULL_HD);

    let heading = [
        "contender",
        "elapsed ms",
        "/ bare",
        "CPU ms",
        "/ bare",
        "resident KiB",
        "of it private",
    ];
    let mut table = Table::new(
        "From start to first picture at 1920x1080, and memory",
        &heading,
    );
    // softbuffer cannot set a mode, so it has no start of its own.
    for kind in Kind::ALL
        .into_iter()
        .filter(|&kind| kind != Kind::Softbuffer)
    {
        let of = |kind, figure: fn(&Outcome) -> f64| results.of(|trial| trial.kind == kind, figure);
        let mut row = vec![kind.name().to_owned()];
        let figures: [fn(&Outcome) -> f64; 2] = [|o| o.start_wall / 1e3, |o| o.start_cpu / 1e3];
        for figure in figures {
            let ours = of(kind, figure);
            row.extend([
                ours.to_string(),
                ours.over(&of(Kind::Bare, figure)).to_string(),
            ]);
        }
        row.push(of(kind, |outcome| outcome.resident_kib).to_string());
        row.push(of(kind, |outcome| outcome.private_kib).to_string());
        table.row(row);
    }
    println!("{table}");
}

pub fn sizes(guest: &Guest) {
    let sizes = [(800, 480), FULL_HD, (4096, 2160)];
    let kinds = [Kind::Bare, Kind::Rust, Kind::Egl, Kind::Softbuffer];
    let results = Results::gather(guest, trials(&kinds, &WORKLOADS, &sizes), 3);
    sizes
        .into_iter()
        .for_each(|size| print_frames(&results, size));
}

pub fn rectangles(guest: &Guest) {
    let workloads = [1_000, 3_000, 10_000].map(|count| Workload::Squares { count, side: 4 });
    let results = Results::gather(
        guest,
        trials(&[Kind::Rust, Kind::Egl], &workloads, &[FULL_HD]),
        3,
    );
    let heading = [
        "workload",
        "contender",
        "CPU µs a frame",
        "/ 1000 rectangles",
        "resident KiB",
    ];
    let mut table = Table::new("Many damage rectangles at 1920x1080", &heading);
    for (Trial { kind, workload, .. }, outcomes) in &results.0 {
        let cost: Samples = outcomes.iter().map(median_frame).collect();
        let fewest = results.of(
            |trial| trial.kind == *kind && trial.workload == workloads[0],
            median_frame,
        );
        let resident: Samples = outcomes
            .iter()
            .map(|outcome| outcome.resident_kib)
            .collect();
        let cells = [
            cost.to_string(),
            cost.over(&fewest).to_string(),
            resident.to_string(),
        ];
        table.row(
            [workload.name(), kind.name().into()]
                .into_iter()
                .chain(cells),
        );
    }
    println!("{table}");
}

fn print_frames(results: &Results, size: (u32, u32)) {
    let heading = [
        "workload",
        "contender",
        "CPU µs",
        "/ bare",
        "/ bare, by means",
        "/ softbuffer",
        "faults",
    ];
    let mut table = Table::new(&format!("A frame at {}x{}", size.0, size.1), &heading);
    for (Trial { kind, workload, .. }, _) in
        results.0.iter().filter(|(trial, _)| trial.size == size)
    {
        let of = |kind, figure: fn(&Outcome) -> f64| {
            results.of(
                |trial| (trial.kind, trial.workload, trial.size) == (kind, *workload, size),
                figure,
            )
        };
        let ratio = |other, figure| {
            if other == *kind {
                "-".into()
            } else {
                of(*kind, figure).over(&of(other, figure)).to_string()
            }
        };
        table.row([
            workload.name(),
            kind.name().into(),
            of(*kind, median_frame).to_string(),
            ratio(Kind::Bare, median_frame),
            ratio(Kind::Bare, mean_frame),
            ratio(Kind::Softbuffer, median_frame),
            format!(
                "{:.1}",
                of(*kind, |outcome| outcome.faults_per_frame).median()
            ),
        ]);
    }
    println!("{table}");
}
