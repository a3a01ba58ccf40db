//! One window on several screens.

use scanout::{Rect, Shadow, Size};
use suite_support::model::{Model, ROTATIONS};

use crate::rig::*;

const NAMES: [&str; 4] = [MAIN, SECOND, "DP-1", "DP-2"];

fn part(wall: &Model, (left, top): (u32, u32)) -> Model {
    Model::from_fn(SMALL, |x, y| wall.at(left + x, top + y))
}

fn wall(
    count: usize,
    settings: impl FnOnce(scanout::DisplayBuilder) -> scanout::DisplayBuilder,
) -> Rig {
    let card = card().build();
    NAMES[..count]
        .iter()
        .for_each(|name| card.plug(name, fast(&[SMALL])));
    let display = settings(builder(&card)).open().unwrap();
    let window = display.create_window().unwrap();
    Rig {
        card,
        display,
        window,
    }
}

#[test]
fn random_changes_and_replugs_leave_every_screen_of_a_turned_wall_right() {
    let corners = [(0, 0), (102, 0), (0, 68), (102, 68)];
    let mut random = fastrand::Rng::with_seed(1);
    for (rotation, shadow) in ROTATIONS
        .into_iter()
        .flat_map(|it| [(it, Shadow::Off), (it, Shadow::On)])
    {
        let bezel = if rotation.degrees() % 180 == 0 {
            "6,4"
        } else {
            "4,6"
        };
        let mut rig = wall(4, |it| {
            it.output("HEADLESS-1+HEADLESS-2/DP-1+DP-2")
                .bezel(bezel)
                .rotate(rotation)
                .shadow(shadow)
        });
        let mut model = Model::show_new(&mut rig.window, 1);
        assert_eq!(model.rotated(rotation).size, Size::new(198, 132));
        for seed in 2..40 {
            let gone = (seed % 5 == 0).then(|| NAMES[random.usize(..4)]);
            gone.inspect(|name| rig.card.unplug(name));
            let area = Rect::new(
                random.i32(0..120),
                random.i32(0..120),
                random.i32(1..80),
                random.i32(1..80),
            );
            model.show_change(&mut rig.window, area, seed);
            gone.inspect(|name| rig.card.plug(name, fast(&[SMALL])));
            let turned = model.rotated(rotation);
            NAMES
                .iter()
                .zip(corners)
                .for_each(|(name, corner)| expect_on(&rig.card, name, &part(&turned, corner)));
        }
    }
}

/// Paint that is not reported as damage would be lost in a copy.
#[test]
fn a_wall_is_scanned_out_from_the_buffer_that_the_program_draws_in() {
    let mut rig = wall(2, |it| {
        it.output("HEADLESS-1+HEADLESS-2").shadow(Shadow::Off)
    });
    let mut model = Model::show_new(&mut rig.window, 1);
    (2..6).for_each(|seed| model.show_change(&mut rig.window, Rect::new(0, 0, 1, 1), seed));
    let mut frame = rig.window.lock().unwrap();
    model.paint(&mut frame, model.size.rect(), 9);
    frame.unlock().unwrap();
    rig.window
        .swap_with_damage(&[Rect::new(95, 0, 2, 1)])
        .unwrap();
    expect_on(&rig.card, MAIN, &part(&model, (0, 0)));
    expect_on(&rig.card, SECOND, &part(&model, (96, 0)));
}

#[test]
fn a_screen_that_is_missing_at_the_start_keeps_its_room() {
    let card = card().build();
    card.plug(SECOND, fast(&[SMALL]));
    card.unplug(MAIN);
    let mut window = builder(&card)
        .output("HEADLESS-1+HEADLESS-2")
        .open()
        .unwrap()
        .create_window()
        .unwrap();
    let model = Model::show_new(&mut window, 1);
    expect_on(&card, SECOND, &part(&model, (96, 0)));
    card.plug(MAIN, fast(&[SMALL]));
    expect_on(&card, MAIN, &part(&model, (0, 0)));
}
