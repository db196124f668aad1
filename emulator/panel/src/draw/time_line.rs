//! The time line: how far the run has come, what happened on the way, and which instant is shown.

use rc3502_network::Cycles;

use super::{AMBER, BLUE, DIM, Drawn, EDGE, GROUND, PHOSPHOR, RED, VIOLET};
use crate::Panel;
use crate::canvas::{Canvas, Font, Rect};
use crate::tape::Mark;

/// Room for `123.456s`, so that the line keeps its length as the figure grows.
const FIGURE_CHARACTERS: i32 = 10;

pub fn draw(panel: &Panel, canvas: &mut Canvas, mut place: Rect, drawn: &mut Drawn) {
    let furthest = panel.furthest();
    let mut figure = place.take_right(FIGURE_CHARACTERS * Font::PLAIN.advance());
    canvas.write_right(&mut figure, &format!("{furthest:.3}"), Font::PLAIN, DIM);
    let line = place.inset(8, 0);
    drawn.time_line = Some((line, furthest));

    let x = |time: Cycles| line.x + (time.0 as f64 / furthest.0.max(1) as f64 * f64::from(line.width)) as i32;
    let (middle, now) = (line.y + line.height / 2, x(panel.run.now()));
    let colour = if panel.shows_past() { AMBER } else { BLUE };
    canvas.rounded(Rect { y: middle - 2, height: 4, ..line }, 2, EDGE);
    canvas.rounded(
        Rect { y: middle - 2, height: 4, width: now - line.x, ..line },
        2,
        colour.mixed(GROUND, 0.45),
    );
    for (kind, colour, reach) in
        [(Mark::Output, PHOSPHOR.mixed(GROUND, 0.4), 4), (Mark::Links, VIOLET, 7), (Mark::Trouble, RED, 7)]
    {
        for &(time, _) in panel.tape.marks.iter().filter(|&&(_, mark)| mark == kind) {
            let width = if kind == Mark::Output { 1 } else { 2 };
            canvas.fill(Rect { x: x(time), y: middle - reach, width, height: 2 * reach }, colour);
        }
    }
    canvas.disc((now as f32, middle as f32), 7.5, GROUND);
    canvas.disc((now as f32, middle as f32), 6.0, colour);
}
