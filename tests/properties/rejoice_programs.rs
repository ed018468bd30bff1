//! This module generates the random Rejoice programs on which the other property tests compare engines and searches.
//!
//! The state of a Rejoice program is a bag of counted names. The fraction `[a b^2]/c` takes a `c`, if there is one, and
//! gives an `a` and two `b`. An exponent may be a name, as in `a^b`, and then stands for that name's count. A fraction
//! marked with `'` repeats while it applies. Giving the name of a label `@L` jumps there, giving that of a function
//! `: F ... ;` calls it, and giving `.x` prints.
//!
//! [`any`] draws on the whole language, and each of the other generators aims at one part of the fast engine or the
//! explorer. The parameter `oddity` scales the chance, in percent, of rare constructs such as variable exponents and
//! vast counts.

use fastrand::Rng;

use crate::modal_programs::pick;

const COUNTERS: [&str; 5] = ["a", "b", "c", "d", "e"];
/// These counts lie on each side of the sizes at which the engine changes its representation.
const VAST: [&str; 6] =
    ["2147483647", "2147483648", "4611686018427387900", "9223372036854775807", "18446744073709551616", "999999999999"];

/// These amounts are a quoted name, a name that is its own exponent, and numbers whose primes no name of these programs
/// has.
const RARE_AMOUNTS: [&str; 5] = ["\"two words\"", "a^a", "1009", "1022117^2", "1009^b"];

/// Returns one name, perhaps with an exponent, such as `a`, `b^3` or `c^d`.
fn amount(random: &mut Rng, oddity: u8) -> String {
    if random.u8(..100) < oddity.min(4) {
        return pick(random, &RARE_AMOUNTS).to_owned();
    }
    let name = pick(random, &COUNTERS);
    match random.u8(..100) {
        roll if roll < oddity => format!("{name}^{}", pick(random, &COUNTERS)),
        roll if roll < 2 * oddity => format!("{name}^{}", pick(random, &VAST)),
        0..70 => name.to_owned(),
        _ => format!("{name}^{}", random.u8(..5)),
    }
}

/// Returns the amounts for one side of a fraction. Their number is drawn from `lengths`.
fn bag(random: &mut Rng, oddity: u8, lengths: std::ops::Range<usize>) -> Vec<String> {
    (0..random.usize(lengths)).map(|_| amount(random, oddity)).collect()
}

/// Returns up to six fractions and two labels, which are `name` with a 1 and a 2. The fractions often jump to those
/// labels, and may call the functions in `callable`.
fn block(random: &mut Rng, name: &str, callable: &[&str], oddity: u8) -> String {
    let labels = [format!("{name}1"), format!("{name}2")];
    let mut statements = Vec::new();
    for _ in 0..random.usize(..7) {
        let mut numerator = bag(random, oddity, 0..3);
        for (percent, options) in [(55, &[&*labels[0], &labels[0], &labels[1]][..]), (25, callable)] {
            if let Some(target) = random.choice(options).filter(|_| random.u8(..100) < percent) {
                numerator.push((*target).to_owned());
            }
        }
        while random.u8(..100) < 3 * oddity {
            let (counted_jump, counted_print) = (format!("{}^b", labels[0]), format!(".z^{}", labels[1]));
            let prints = [".x", ".#a", ".y^2", ".\\s", ".#b^2", &counted_print];
            // A number stands for the names with its primes, which may be functions or labels.
            let others = ["F", "G^2", &labels[1], &counted_jump, "N^3", "N^a", "Empty", "Empty^c", "1", "12"];
            let extra = pick(random, &[&prints[..], &others].concat());
            numerator.insert(random.usize(..=numerator.len()), extra.to_owned());
        }
        let mark = if random.u8(..8) == 0 { "'" } else { "" };
        let mut denominator = bag(random, oddity, 1..4);
        if random.u8(..100) < oddity {
            denominator.push(pick(random, &["F", "F^a", ".x^b", "6"]).to_owned());
        }
        statements.push(format!("{mark}[{}]/[{}]", numerator.join(" "), denominator.join(" ")));
    }
    statements.insert(random.usize(..=statements.len()), format!("@{}", labels[1]));
    format!("@{} {}", labels[0], statements.join(" "))
}

/// Returns a program with a starting bag, a main block, and two functions of random blocks, which may be recursive.
pub fn any(random: &mut Rng) -> String {
    let oddity = [0, 0, 2, 8][random.usize(..4)];
    let mut start = bag(random, oddity, 0..4);
    start.extend((0..random.usize(1..5)).map(|_| format!("{}^{}", pick(random, &COUNTERS), random.u32(..300))));
    let callable = &["F", "G"][..random.usize(..3)];
    let [top, first, second] = ["T", "F", "G"].map(|name| block(random, name, callable, oddity));
    format!("{}\n{top}\n: F {first} ;\n: G {second} ;\n: N n ;\n: Empty ( takes no step ) ;", start.join(" "))
}

/// Returns a loop of one of many kinds, to test the paths that apply many rounds at once. A test that has failed so far
/// can start to pass, and counts can feed on each other.
pub fn loops(random: &mut Rng) -> String {
    let oddity = [0, 0, 0, 25][random.usize(..4)];
    let mut start = bag(random, 1, 0..3);
    start.extend(["a", "b", "fuel"].map(|name| format!("{name}^{}", random.u32(..200))));
    let fraction = |random: &mut Rng, extra: &str| {
        let fuel = pick(random, &["", "fuel", "fuel", "a^a", "c^30"]);
        format!(
            "[{} {extra}]/[{} {fuel}]",
            bag(random, oddity, 0..3).join(" "),
            bag(random, oddity / 4, 0..2).join(" ")
        )
    };
    let body = |random: &mut Rng, again: &str| {
        let extras =
            [again, again, again, "", "Helper", &format!("Helper {again}"), "Helper^2", "Helper Other", "Helper^d"];
        let length = random.usize(1..5);
        let instruction = |_| {
            let extra = pick(random, &extras);
            fraction(random, extra)
        };
        (0..length).map(instruction).collect::<Vec<_>>().join(" ")
    };
    let main = match random.u8(..9) {
        8 => format!("@Again End/c^{} [{} c Again] @End", random.u8(20..90), bag(random, 80, 1..3).join(" ")),
        4 => format!(
            "@Again '[b {}]/a '[a {}]/b^{} [a^9 Again]/fuel",
            amount(random, 0),
            amount(random, 0),
            random.u8(1..3)
        ),
        5 => format!(
            "@Again [a^{} Again]/c^{} [c {} Again]/[a fuel] {}",
            random.u8(..40),
            random.u8(9..40),
            amount(random, 0),
            body(random, "Again")
        ),
        6 => format!("@Again [a^40 fuel]/[a^a fuel] [Helper c Again]/b [b^{} Again]/c^25", random.u8(20..30)),
        7 => format!(
            "@Again {} [{} Again]/[{} fuel]",
            fraction(random, ""),
            bag(random, 80, 1..4).join(" "),
            pick(random, &["", "a^a", "b^b", "c"])
        ),
        0 => format!("@Again {}", body(random, "Again")),
        1 => format!(": Again {} ; Again Again", body(random, "Again")),
        2 => format!("@Again '{} '{} [a^20 Again]/b", fraction(random, ""), fraction(random, "")),
        _ => format!(": Down [Down]/a {} ; @Again Down [a^30 Again]/b", fraction(random, "")),
    };
    format!("{}\n{main}\n: Helper {} ;\n: Other {} ;", start.join(" "), fraction(random, ""), fraction(random, ""))
}

/// Returns a loop that takes the same path for about `COUNT` rounds and then changes. The caller replaces the word
/// `COUNT` by a number.
///
/// A signal turns on or off when `n` runs out, and reaches an exponent a few rounds later. By then every test passes or
/// fails as in the rounds before, so only the exponent shows that the next round will differ.
pub fn turning_loop(random: &mut Rng) -> String {
    let signal = pick(random, &["s0/n", "s0/n", "s0^2/n^2", "On/n s0 @On", "Off/n s0^3 @Off"]);
    let delay = random.usize(..4);
    let last = format!("s{delay}");
    let effects =
        ["F^_", "F^_", "[F^_ G]", "Empty^_", "Over^_", "End^_", "[Over End^_]", "y^_", ".x^_", "y/k^_", "Again^_"];
    let effect = pick(random, &effects).replace('_', &last);
    let shifted = Vec::from_iter((1..=delay).map(|stage| format!("s{stage}^s{}", stage - 1))).join(" ");
    let cleared = Vec::from_iter((0..=delay).map(|stage| format!("s{stage}^s{stage}"))).join(" ");
    let shift = format!("[{shifted}]/[{cleared}]");
    let body = match effect.split_once('/') {
        None if random.bool() => format!("[{} {shifted}]/[{cleared}]", effect.trim_matches(['[', ']'])),
        _ => format!("{effect} {shift}"),
    };
    let again = pick(random, &["Again/m", "Again/m", "Again/m", "Again", "Again^n", "[]/m Again^m"]);
    let start = format!("n^COUNT m^COUNT m^{} k^{}", random.u8(..60), random.u8(..60));
    format!("{start} @Again {signal} {body} z @Over {again} @End : F f ; : G g/f ; : Empty ;")
}

/// Returns a program for the explorer. Its fractions give several labels or functions at once, so that there are many
/// choices of where to go next, and its counts are small, so that there are few states.
pub fn choices(random: &mut Rng) -> String {
    let fraction = |random: &mut Rng, targets: &[&str]| {
        let noted: Vec<_> = (0..random.usize(..4)).map(|_| pick(random, targets)).collect();
        format!(
            "[{} {}]/[{}]",
            pick(random, &["", "", "", "b", "c", "d", ".x"]),
            noted.join(" "),
            pick(random, &["", "a", "a", "b", "c"])
        )
    };
    let top = ["@A", "@B", "", "@C"]
        .map(|label| format!("{label} {}", fraction(random, &["A", "B", "C^2", "End", "End", "F", "G"])));
    format!(
        "a^{} {} @End : F {} ; : G {} ;",
        random.u8(..4),
        top.join(" "),
        fraction(random, &["G", "1", "1"]),
        fraction(random, &["1"])
    )
}

/// Returns a Petri net, which is a program of fractions alone, without labels or functions. Its counts lie on both
/// sides of the size at which the explorer changes the form of a state.
pub fn net(random: &mut Rng) -> String {
    let mut lines = vec![format!("a^{} b^{}", [1, 3, 15, 17][random.usize(..4)], random.u8(..3))];
    // Idle places and transitions move the others across the words that they are packed in.
    let idle = (0..[0, 0, 13, 62][random.usize(..4)]).map(|place| format!("[]/idle{place}"));
    lines.insert(0, idle.collect::<Vec<_>>().join(" "));
    lines.extend(random.bool().then(|| "c/b b/c".to_owned()));
    for _ in 0..random.usize(1..6) {
        lines.push(format!(
            "[{}]/[{} {}]",
            bag(random, 3, 0..2).join(" "),
            pick(random, &COUNTERS[..4]),
            bag(random, 3, 0..2).join(" ")
        ));
    }
    lines.join("\n")
}
