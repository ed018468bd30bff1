//! This module generates the random Modal programs on which the other property tests compare engines and searches.
//!
//! In Modal, `<> left right` defines a rule and `>< left` removes one, even in the middle of a run. A word such as `?x`
//! is a *register*, which is a variable, and `a?x` is a prefix register, which matches a word that starts with `a`.
//! Special registers such as `?:` compute, print or read. `?(left right)` is a *lambda*, a rule that is used once,
//! where it stands.
//!
//! [`any`] draws on the whole language. Its right sides and data are often instances of its left sides, since otherwise
//! hardly a rule would match. Each of the other generators fills in a template that aims at one part of the fast
//! engine. Many of them make loops, because a fast path sets in only once a rule is *hot*, which means that it has
//! fired often.

use fastrand::Rng;

/// A tree is one item of a left side. Left sides are kept as trees so that instances of them can be made.
#[derive(Clone)]
enum Tree {
    Word(String),
    List(Vec<Tree>),
}

/// Writes a sequence of trees as Modal source.
fn text(trees: &[Tree]) -> String {
    let item = |tree: &Tree| match tree {
        Tree::Word(word) => word.clone(),
        Tree::List(items) => format!("({})", text(items)),
    };
    trees.iter().map(item).collect::<Vec<_>>().join(" ")
}

/// Lists the registers that occur in `trees`, without their prefixes.
fn registers(trees: &[Tree]) -> Vec<String> {
    let inside = |tree: &Tree| match tree {
        Tree::Word(word) => word.find('?').map(|mark| word[mark..].to_owned()).into_iter().collect(),
        Tree::List(items) => registers(items),
    };
    trees.iter().flat_map(inside).collect()
}

/// Returns one of `options` at random. An option that is listed twice is twice as likely.
pub fn pick<'a>(random: &mut Rng, options: &[&'a str]) -> &'a str {
    options[random.usize(..options.len())]
}

/// A generator holds the choices that apply to the whole of one program of [`any`]. In its methods, `bound` lists the
/// registers that may be used, and `depth` limits the nesting.
struct Generator<'a> {
    random: &'a mut Rng,
    /// These are the program's plain words. The fewer they are, the more often a rule matches.
    words: &'static [&'static str],
    /// This is the chance, in percent, of a lambda, a definition, or a special or prefix register.
    oddity: u8,
    /// If this is true, the program has a rule that does arithmetic, and terms that use it.
    arithmetic: bool,
    /// These are the left sides of the program's rules.
    lefts: Vec<Vec<Tree>>,
}

/// Returns a program of up to seven random rules and some data. In a quarter of the programs the data may stand among
/// the rules, so that some rules are defined late.
pub fn any(random: &mut Rng) -> String {
    const WORDS: [&str; 11] = ["a", "b", "c", "0", "d", "ab", "1", "300", "a-word-of-many-bytes", "é", "a\\n?"];
    let words = &WORDS[..random.usize(2..=WORDS.len())];
    let (oddity, arithmetic) = ([0, 0, 4, 15][random.usize(..4)], random.u8(..3) == 0);
    let mut generator = Generator { random, words, oddity, arithmetic, lefts: Vec::new() };
    generator.lefts = (0..generator.random.usize(1..8)).map(|_| generator.left()).collect();
    let mut lines = Vec::new();
    for left in generator.lefts.clone() {
        let right = generator.sequence(&registers(&left), 2, 0..3);
        lines.push(format!("<> ({}) ({right})", text(&left)));
    }
    if arithmetic {
        lines.insert(0, pick(generator.random, &["<> (?0 ?1 `?:) ?:", "<> (?0 ?1 `?:) ((?:))"]).to_owned());
    }
    let are_rules_late = generator.chance(25);
    for _ in 0..generator.random.usize(1..5) {
        let place = if are_rules_late { generator.random.usize(..=lines.len()) } else { lines.len() };
        lines.insert(place, generator.sequence(&[], 3, 1..3));
    }
    lines.join("\n")
}

impl Generator<'_> {
    fn chance(&mut self, percent: u8) -> bool {
        self.random.u8(..100) < percent
    }

    /// Returns a left side of one to three patterns.
    fn left(&mut self) -> Vec<Tree> {
        loop {
            let depth = self.random.usize(..4);
            let left: Vec<_> = (0..[1, 1, 2, 2, 3][self.random.usize(..5)]).map(|_| self.pattern(depth)).collect();
            // A left side of registers alone would swallow the rules after it.
            if left.iter().any(|tree| !matches!(tree, Tree::Word(word) if word.starts_with('?'))) || self.chance(3) {
                return left;
            }
        }
    }

    /// Returns one item of a left side: a list, a register or a word.
    fn pattern(&mut self, depth: usize) -> Tree {
        if depth > 0 && self.chance(45) {
            return Tree::List(
                (0..[0, 1, 1, 2, 2, 2, 3][self.random.usize(..7)]).map(|_| self.pattern(depth - 1)).collect(),
            );
        }
        let options = if self.chance(self.oddity) {
            &["?.", "?*", "?^", "?:", "a?x", "3?y", "?xy", "?~", "?0", "<>", "><", "?(a)"]
        } else if self.chance(40) {
            &["?x", "?y", "?z"][..]
        } else {
            self.words
        };
        Tree::Word(pick(self.random, options).to_owned())
    }

    /// Returns a right side or some data, made by a number of calls of [`Self::items`] that is drawn from `lengths`.
    fn sequence(&mut self, bound: &[String], depth: usize, lengths: std::ops::Range<usize>) -> String {
        (0..self.random.usize(lengths)).map(|_| self.items(bound, depth)).collect::<Vec<_>>().join(" ")
    }

    /// Returns a part of a right side or of the data: an instance of a left side, a list, a leaf, an arithmetic
    /// operation, or something odd.
    fn items(&mut self, bound: &[String], depth: usize) -> String {
        let left = self.lefts[self.random.usize(..self.lefts.len())].clone();
        match self.random.u8(..10) {
            _ if depth == 0 => self.leaf(bound),
            _ if self.chance(self.oddity) => self.odd_items(left, bound, depth - 1),
            0 | 1 if self.arithmetic => {
                let operator =
                    pick(self.random, &["+", "+", "-", "*", "*", "/", "%", "&", "|", "^", "=", "!", ">", "<"]);
                format!("{} {} `{operator}", self.operand(bound), self.operand(bound))
            }
            0..5 => self.instance(&left, bound, depth - 1),
            5..8 => format!("({})", self.sequence(bound, depth - 1, 0..3)),
            _ => self.leaf(bound),
        }
    }

    /// Returns one of the rarer constructs: a definition, a removal, a lambda, two leaves glued into one word, or a
    /// fixed oddity. The first three have `left`, or else a new left side, as their pattern.
    fn odd_items(&mut self, left: Vec<Tree>, bound: &[String], depth: usize) -> String {
        let left = if self.chance(50) { self.left() } else { left };
        let right = self.sequence(&[bound, &registers(&left)].concat(), depth, 0..3);
        match self.random.u8(..7) {
            0 | 1 => format!("<> ({}) ({right})", text(&left)),
            2 => format!(">< ({})", text(&left)),
            3 | 4 => format!("?(({}) ({right})) {}", text(&left), self.instance(&left, bound, depth)),
            5 => format!("{}{}", self.leaf(bound), self.leaf(bound)),
            _ => pick(self.random, &["?(?: ?:)", "?(?x (?x ?x))", "?(?-)", "?()", "<>", "><", "?(?. ?.)", "<> () a"])
                .to_owned(),
        }
    }

    /// Returns a bound register or a plain word.
    fn leaf(&mut self, bound: &[String]) -> String {
        match self.random.choice(bound) {
            Some(register) if self.chance(70) => register.clone(),
            _ => pick(self.random, self.words).to_owned(),
        }
    }

    /// Returns a leaf or a number. The numbers have several spellings, and some lie at the edge of 32 or 64 bits.
    fn operand(&mut self, bound: &[String]) -> String {
        let numbers =
            ["1", "2", "3", "-1", "-7", "299", "#ff", "007", "2147483647", "-2147483648", "9223372036854775807"];
        if self.chance(50) { self.leaf(bound) } else { pick(self.random, &numbers).to_owned() }
    }

    /// Returns items that `patterns` match, or nearly match: now and then a part is replaced by something random.
    fn instance(&mut self, patterns: &[Tree], bound: &[String], depth: usize) -> String {
        let item = |pattern: &Tree| match pattern {
            _ if self.chance(8) => self.items(bound, depth),
            Tree::List(items) => format!("({})", self.instance(items, bound, depth)),
            Tree::Word(word) if !word.contains('?') => word.clone(),
            Tree::Word(word) if !word.starts_with('?') => {
                format!("{}{}", &word[..1], pick(self.random, &["", "b", "00"]))
            }
            Tree::Word(_) if depth > 0 && self.chance(45) => format!("({})", self.sequence(bound, depth, 0..3)),
            Tree::Word(_) => self.leaf(bound),
        };
        patterns.iter().map(item).collect::<Vec<_>>().join(" ")
    }
}

/// Wraps `inner` in `depth` lists, most of which also hold the filler word `w`.
fn nest(random: &mut Rng, inner: String, depth: usize) -> String {
    (0..depth).fold(inner, |inner, _| pick(random, &["(w _)", "(_)", "(_ w)", "(w w w w _ w)"]).replace('_', &inner))
}

/// Returns a program with a rule that repeats a register, and so compares subtrees. The other rules take those subtrees
/// through the same states, so that the subtrees can become equal, or cease to be so, in the middle of the run.
pub fn equalities(random: &mut Rng) -> String {
    let forms = ["same _ _", "(same _ _)", "_ _", "(same (k _) _)", "_ (k (k _)) m", "(_ m _ _)"];
    let form = pick(random, &forms);
    let mut rules = vec![format!("<> ({}) {}", form.replace('_', "?x"), pick(random, &["equal", "?x", "(p ?x)"]))];
    rules.extend(["<> p q", "<> q r", "<> (r r) r", "<> s (r p)", "<> ((r)) ((q q))", "<> t ()"].map(str::to_owned));
    rules.retain(|rule| rule.contains('?') || random.u8(..5) > 0);
    random.shuffle(&mut rules);
    let (shape_seed, depth) = (random.u64(..), random.usize(..5));
    let filled = |random: &mut Rng, filler: &mut dyn FnMut(&mut Rng) -> String| {
        form.chars().map(|letter| if letter == '_' { filler(random) } else { letter.into() }).collect::<String>()
    };
    let mut subtree = |random: &mut Rng| {
        let core = pick(random, &["p", "q", "r", "(p)", "(r)", "(p q)", "(q r)", "(s)", "(r q)", "(t q)", "(q q)"]);
        nest(&mut Rng::with_seed(shape_seed), core.to_owned(), depth)
    };
    let data = if random.bool() {
        filled(random, &mut subtree)
    } else {
        filled(random, &mut |random| format!("({})", filled(random, &mut subtree)))
    };
    let (depth, late) = (random.usize(..3), pick(random, &["", "", "(<> w v)", ">< p"]));
    format!("{}\n{} {late}", rules.join("\n"), nest(random, data, depth))
}

/// Returns a program that defines and removes rules among its data and inside lists. A new rule may match items that
/// lie before it or outside its list, where the engine has already looked.
pub fn late_rules(random: &mut Rng) -> String {
    let words = ["a", "b", "c", "d", "e", "f", "g"];
    let mut open = 0;
    let mut parts = Vec::new();
    for _ in 0..random.usize(4..24) {
        let left =
            pick(random, &["_", "_ _", "?x _", "?x ?y _", "(?x _)", "?x (_)", "(?x) _", "(_ ?x)", "?x ?x _", "()"]);
        let mut fill =
            |form: &str| form.split('_').map(str::to_owned).reduce(|done, next| done + pick(random, &words) + &next);
        let (left, right) = (fill(left).unwrap_or_default(), fill("_").unwrap_or_default());
        parts.push(match random.u8(..10) {
            0 | 1 => {
                open += 1;
                "(".to_owned()
            }
            2 | 3 if open > 0 => {
                open -= 1;
                ")".to_owned()
            }
            4 | 5 => format!("<> ({left}) {}", pick(random, &["hit", "()", "(hit ?x)", &right])),
            6 => format!(">< ({left})"),
            _ => right,
        });
    }
    format!("{}{} {}", parts.join(" "), ")".repeat(open), pick(random, &words))
}

/// Returns a loop that computes with numbers which cross the sizes at which the engine changes their representation.
pub fn arithmetic(random: &mut Rng) -> String {
    let numbers =
        ["0", "0", "1", "-1", "2", "3", "-5", "255", "256", "1000", "46341", "2147483647", "-2147483648", "#10"];
    let operators = ["+", "+", "-", "*", "*", "/", "%", "&", "|", "^", "=", "!", ">", "<"];
    let mut operation = || format!("{} `{}", pick(random, &numbers), pick(random, &operators));
    let (first, second, third) = (operation(), operation(), operation());
    let stop = pick(random, &["256", "1000", "-1", "17", "2?n", "-?n"]);
    let wide = pick(random, &["<> (?0 ?1 ?2 ~?:) ((?:))", "<> (?0 ?1 ?2 ~?:) (?: ?:)", "<> (?1 ?2 ?0 ~?:) ?:"]);
    format!(
        "<> (?0 ?1 `?:) ?: {wide} <> ({stop} ?k go) (?k ?k hit) <> (?k ?x hit) (?x ?k go)
         <> (?x ?k go) (?k 7 `+ ?x back) <> (?k ?x back) (?x {first} ?k `+ {second} ?k ?k ~- {third} ?k go) {} 1 go",
        pick(random, &numbers)
    )
}

/// Returns a loop that passes items of many shapes through a function again and again, so that the function's rules get
/// hot.
pub fn conveyor(random: &mut Rng) -> String {
    let patterns = ["(?x)", "(?x)", "((?x))", "(a ?x)", "(?x ?y)", "(?x (?y))", "()", "a", "(?x ?x)", "?x"];
    let results = ["(?x)", "()", "(a ?x)", "(g ?x)", "((g ?x) (g a))", "(?x ?x)", "a", "(w w w w w w w w w (g ?x))"];
    let mut rules = vec![format!(
        "<> (turn (done ?a) ?b ?c ?d) ({})",
        pick(random, &["turn (f ?b) ?c ?d ?a", "?a turn (f ?b) ?c ?d ?b"])
    )];
    for _ in 0..random.usize(1..5) {
        rules.push(format!("<> ((f {})) ((done {}))", pick(random, &patterns), pick(random, &results)));
        rules.push(format!("<> ((g {})) ({})", pick(random, &patterns), pick(random, &["?x", "()", "b", "(?x)", ""])));
    }
    let items = [(); 4].map(|()| pick(random, &["()", "(a)", "(())", "(b)", "(a b)", "(b ())", "a", "(a ())"]));
    let depth = random.usize(..2);
    let data = nest(random, format!("turn (f {}) {}", items[0], items[1..].join(" ")), depth);
    format!("{}\n<> ((f ?x)) ((done ?x))\n{data}", rules.join("\n"))
}

/// Returns a program with repeated and independent subtrees, which the fast engine may rewrite apart from their
/// surroundings, to memoize them or to hand them to another thread. Some of its rules are traps that would make this
/// wrong.
pub fn subtrees(random: &mut Rng) -> String {
    let mut rules = vec![
        "<> (?0 ?1 `?:) ?:".to_owned(),
        format!(
            "<> ((run (0) ?x)) ({}) <> ((run (?n) ?x)) ({})",
            pick(random, &["?x", "?x", "(done ?x)", "?x ?x", ""]),
            pick(random, &["(run (?n 1 `-) ?x)", "(pair (run (?n 1 `-) ?x) (run (?n 1 `-) ?x))"])
        ),
    ];
    let traps = [
        // An outer rule, narrow or wide, that catches a passing state.
        "<> ((pair (run (1) ?x) ?y)) (caught ?y)",
        "<> (mark (run (2) ?x)) caught",
        "<> ((run (1) ?x) mark) caught",
        "<> (?x mark) (marked ?x)",
        "<> (mark a?x) caught",
        // Equality between subtrees that are still running.
        "<> (same ?x ?x) equal",
        "<> ((pair ?x ?x)) ?x",
        // Work that is never needed.
        "<> (first (done ?x) ?y) ?x",
        "<> ((pair (done ?x) (done ?y))) ((done ?y))",
        // Effects, faults and endless work deep inside.
        "<> loud (?(?: ?:) hello)",
        "<> teach (<> ab taught)",
        "<> forget (>< ((run (0) ?x)))",
        "<> fault (1 0 `/)",
        "<> spin spin",
        "<> ask (?(?~ ?~) line)",
    ];
    rules.extend(traps.iter().filter(|_| random.u8(..3) == 0).map(|trap| (*trap).to_owned()));
    random.shuffle(&mut rules);
    let cores = ["a", "ab", "ab", "(b)", "loud", "teach", "forget", "fault", "spin", "ask", "(run (2) a)"];
    let mut subtree = || format!("(run ({}) {})", random.u8(..5), pick(random, &cores));
    let subtrees = [subtree(), subtree(), subtree()];
    let data = (0..random.usize(2..8)).map(|_| {
        let form =
            pick(random, &["_", "_", "_", "(_)", "(w _ _)", "mark _", "_ mark", "same _ _", "first _ _", "(pair _ _)"]);
        form.split('_')
            .map(str::to_owned)
            .reduce(|done, next| done + &subtrees[random.usize(..3)] + &next)
            .unwrap_or_default()
    });
    format!("{}\n{}", rules.join("\n"), data.collect::<Vec<_>>().join(" "))
}

/// Returns a loop that uses rules as mutable variables. These rules are defined, removed and defined again while they
/// are in use, beside older and younger rules that overlap with them.
pub fn variables(random: &mut Rng) -> String {
    let lefts = ["(get x)", "(get x)", "(get y)", "(get ?k)", "((get x))", "x", "(?k x)", "(x get)"];
    let (first, second) = (pick(random, &lefts), pick(random, &lefts));
    let mut lines = vec!["<> (?0 ?1 `?:) ?:".to_owned()];
    for (name, left) in [("set", first), ("put", second)] {
        let forms = [">< _ <> _ ?v", ">< _ <> _ ?v", "<> _ ?v >< _", ">< _ get x <> _ (?v ?v)", ">< _", "<> _ ?v"];
        lines.push(format!("<> ({name} (?v)) ({})", pick(random, &forms).replace('_', left)));
    }
    let actions = ["set (?n)", "set (?n)", "put (?n 1 `+)", "(get x)", "(get x)", "(x is get y)", "set ((get x))", "x"];
    let body = Vec::from_iter((0..random.usize(1..5)).map(|_| pick(random, &actions))).join(" ");
    lines.push(format!("<> (loop (0)) (get x) <> (loop (?n)) ({body} loop (?n 1 `-))"));
    lines.extend((0..random.usize(..3)).map(|value| format!("<> {} v{value}", pick(random, &lefts))));
    random.shuffle(&mut lines[1..]);
    format!("{}\n{} loop ({})", lines.join("\n"), pick(random, &["", "(get x)", "get", "(we get x)"]), random.u8(1..30))
}

/// Returns a loop that uses the screen, the events, the input and the files, so that a step with an effect becomes hot.
/// The program may import the file `items`.
pub fn devices(random: &mut Rng) -> String {
    let actions = [
        "do (8 ?n) size",
        "do (?n 1 #ff00) pixel",
        "do (0 0 ?n 3 ?n) line",
        "do (1 1 ?n 2 7) rect",
        "do (1 0 2 ?n 9) fill-rect",
        "do (2 2 ?n 255) circ",
        "do (2 2 ?n ?n) fill-circ",
        "do (1 1) @pixel",
        "do (?n 1) @pixel",
        "do (?n 1) line",
        "do (?n 2 3) *",
        "do () @size",
        "do () (?n \\s \\t \\n \\\\)",
        "stop (?n)",
        "wait Tic",
        "wait Any",
        "wait Key",
        "wait line",
        "read items",
        "read absent",
    ];
    let operands = |count: usize| Vec::from_iter((0..count).map(|index| format!("?{index}"))).join(" ");
    let commands = [0, 2, 3, 4, 5].map(|count| format!("<> (do ({}) ?:) (?:)", operands(count))).join("\n");
    let body = Vec::from_iter((0..random.usize(1..4)).map(|_| format!("({})", pick(random, &actions)))).join(" ");
    format!(
        "{commands}\n<> (?0 ?1 `?:) ?: <> (wait ?~) ?~ <> (read ?_) ?_ <> (stop (2)) (do () quit)
         <> (loop (0)) () <> (loop (?n)) ({body} loop (?n 1 `-))\ndo (8 8) size loop ({})",
        random.u8(1..20)
    )
}

/// Returns a loop that makes lambdas and words out of the values of its registers, and takes them apart again.
pub fn bound_values(random: &mut Rng) -> String {
    let bodies = [
        "?(?x (?x ?v)) ?n",
        "?(?x (?v ?x ?n `+)) ?n",
        "?((?x ?y) (?y (?v) ?x)) ?n ?v",
        "?(?x ?(?y (?x ?y ?v))) ?n ?n",
        "?((k ?x) (?v)) ?v",
        "(?(?x (?x ?v)))",
        "same ?(?x (?v)) ?(?x (?n))",
        "show ?(?x (?x ?v))",
        "?(?: (?: ?v)) ?n",
        "?(?x (?x?v)) ?n",
        "?(?: ?:) (?v \\s (?w) ?v)",
        "strip #?v",
        "strip #?n?v",
        "strip ?v#",
        "-?v ?n `+",
        "?n?v 1 `+",
        "same ?v0 10 ?v `*",
        "join (?v 7 ?n)",
    ];
    let digits = "1234567890".repeat(11);
    let values = ["0", "7", "-7", "007", "a", "#1", "?x", "?y", "(a ?x)", "()", "922337203685477580", &digits];
    let rules = "<> (strip #?w) ?w <> (same ?a ?a) yes <> (join ?^) ?^ <> (show ?*) ?* <> (?0 ?1 `?:) ?:";
    let next = pick(random, &["?w ?v", "?w ?v", "?w ?n", "?v?n ?w", "(?v ?v) ?w"]);
    let [first, second] = [(); 2].map(|()| pick(random, &values));
    format!(
        "{rules} <> (loop (0) ?v ?w) () <> (loop (?n) ?v ?w) (({}) loop (?n 1 `-) {next})\nloop ({}) {first} {second}",
        pick(random, &bodies),
        random.u8(1..20)
    )
}
