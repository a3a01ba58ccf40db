//! Random disruptions of two programs, and of a wall.

use std::time::Duration;

use vkms_ci::{Guest, Test, wait_until};

use super::{NAMES, card_with, lock_program, part, replug_card, tvs};
use crate::console::{OTHER, OURS};
use crate::hotplug::SAVED;
use crate::puppet::Puppet;
use crate::resources::Resources;

#[derive(Clone, Copy, Debug)]
enum Disruption {
    VtSwitch,
    Replug(u32),
    CardRemoval,
    /// Another program leases the third screen, and is killed.
    Visitor,
}

const DISRUPTIONS: [Disruption; 5] = [
    Disruption::VtSwitch,
    Disruption::Replug(0),
    Disruption::Replug(1),
    Disruption::CardRemoval,
    Disruption::Visitor,
];

pub fn tests() -> Vec<Test> {
    let kinds: [(&str, &[&str]); 2] = [
        ("two_programs", &NAMES[..2]),
        ("a_wall", &["HDMI-A-1+HDMI-A-2"]),
    ];
    let test = |(name, outputs): (&str, &'static [&'static str])| {
        Test::new(name, move |guest| run(guest, outputs)).deadline(Duration::from_secs(4 * 3600))
    };
    kinds.map(test).into()
}

/// Runs a program for each of `outputs`, which together cover two screens.
fn run(guest: &Guest, outputs: &[&'static str]) {
    let setting = |name: &str, default: u64| {
        std::env::var(name).map_or(default, |it| it.parse().expect(name))
    };
    let (seed, count) = (
        setting("SOAK_SEED", 1),
        setting("SOAK_DISRUPTIONS", 200) as usize,
    );
    let (card, mut random) = (card_with(guest, &tvs(3)), fastrand::Rng::with_seed(seed));
    // By default malloc gives each thread a heap, and each heap's high-water mark rises by itself.
    let start = |output| {
        lock_program(output)
            .with("MALLOC_ARENA_MAX", "1")
            .start()
            .showing(0)
    };
    let mut puppets = Vec::from_iter(outputs.iter().copied().map(start));
    let step = if outputs.len() == 1 { 640 } else { 0 };
    let expect = |number| {
        (0..2).for_each(|head| card.screen(head).wait_for(&part(number, (step * head, 0))))
    };
    let mut shown = 0;
    let mut disrupt = |puppets: &mut [Puppet], disruption, is_locked: bool| {
        if matches!(disruption, Disruption::CardRemoval) {
            puppets
                .iter()
                .for_each(|it| it.process.wait_for_quiet(SAVED));
        }
        for puppet in puppets.iter_mut().filter(|_| is_locked) {
            puppet.order(&format!("lock {}", shown + 1));
        }
        match disruption {
            Disruption::VtSwitch => {
                OTHER.activate();
                (0..2).for_each(|head| {
                    drop(card.screen(head).wait_until("the picture to go", |it| {
                        *it != part(shown, (step * head, 0))
                    }))
                });
                OURS.activate();
            }
            Disruption::Replug(head) => {
                card.screen(head).unplug();
                wait_until("the screen to go off", || {
                    card.screen(head).link().signal.is_none()
                });
                card.screen(head).plug();
            }
            Disruption::CardRemoval => replug_card(guest, &card),
            Disruption::Visitor => {
                let _visitor = start(NAMES[2]);
                card.screen(2).wait_for(&part(0, (0, 0)));
            }
        }
        expect(shown);
        shown += 1;
        for puppet in puppets.iter_mut() {
            let is_swapped = is_locked && puppet.ask("unlock") == "ok";
            assert_eq!(
                is_swapped,
                is_locked && !matches!(disruption, Disruption::CardRemoval)
            );
            if !is_swapped {
                puppet.draw(shown);
            }
            puppet.take_events();
        }
        expect(shown);
    };
    let round = || {
        [true, false]
            .into_iter()
            .flat_map(|is_locked| DISRUPTIONS.map(|it| (it, is_locked)))
    };
    // A whole round comes before each reading. The first allocates whatever is allocated lazily.
    let mut plan = Vec::from_iter(round().cycle().take(count));
    random.shuffle(&mut plan);
    let [before, after] = [Vec::new(), plan].map(|plan| {
        for (index, (disruption, is_locked)) in plan.into_iter().chain(round()).enumerate() {
            println!("seed {seed}, {index}: {disruption:?}, locked: {is_locked}");
            disrupt(&mut puppets, disruption, is_locked);
        }
        Vec::from_iter(puppets.iter().map(|it| Resources::at_rest(it.process)))
    });
    after
        .iter()
        .zip(&before)
        .for_each(|(after, before)| after.assert_within(before));
}
