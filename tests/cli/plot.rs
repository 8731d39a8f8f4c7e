//! `plot`

use crate::support::Folder;

const TRACE: &str =
    "\u{feff}seconds,lower_bound,lp_upper_bound,energy\r\n0,-inf,,\r\n1,5,,20\r\n2,9,9.5,10\r\n";

#[test]
fn draws_svg_and_png() {
    let folder = Folder::new();
    folder.write("a&b.csv", TRACE);
    folder.run("plot a&b.csv -o chart.svg --title <script>");
    let svg = folder.text("chart.svg");
    assert!(svg.contains("a&amp;b") && svg.contains("bound minus 9") && !svg.contains("<script"));
    folder.run("plot a&b.csv -o chart.png");
    let picture = folder.picture("chart.png");
    let is_blue = |y| {
        picture
            .pixel(1200, y)
            .is_some_and(|[red, _, blue, _]| red < blue / 2)
    };
    assert!((0..picture.size()[1]).any(is_blue));
}

#[test]
fn draws_a_run_that_ends_at_once() {
    let folder = Folder::with_chain();
    folder.run("solve chain.LG --trace trace.csv");
    folder.run("plot trace.csv -o chart.svg");
    assert!(folder.text("chart.svg").contains("bound minus 1.5"));
}

#[test]
fn names_what_is_wrong_with_a_trace() {
    let folder = Folder::new();
    for (content, clue) in [
        ("", "empty"),
        ("time,value\n1,2\n", "lower_bound"),
        ("seconds,lower_bound\n1,two\n", "line 2"),
        ("seconds,lower_bound\n1,2\n3\n", "line 3"),
        ("seconds,lower_bound\n1,inf\n", "no finite lower bound"),
    ] {
        folder.write("trace.csv", content);
        folder.refuses("plot trace.csv -o chart.svg", &[clue]);
    }
}
