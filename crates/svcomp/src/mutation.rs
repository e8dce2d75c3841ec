//! Seeded damage to well-formed files, to test that no reader panics.

const SPLINTERS: &[&str] = &[
    "\n",
    "\"",
    "'",
    ",",
    ";",
    ":",
    "(",
    ")",
    "[",
    "]",
    "{",
    "<",
    ">",
    "&",
    "*",
    "**",
    "#",
    "-",
    "/",
    "é",
    "\0",
    "\u{feff}",
    "1e999",
    "NaN",
    "-1",
    "99999999999999999999999",
];

/// `count` variants of `original`, each with a few bytes cut, repeated, changed or added.
pub fn mutants(original: &[u8], count: u64) -> impl Iterator<Item = Vec<u8>> + '_ {
    (0..count).map(move |seed| {
        let mut random = fastrand::Rng::with_seed(seed);
        let mut bytes = original.to_vec();
        for _ in 0..random.usize(1..4) {
            let start = random.usize(..=bytes.len());
            let end = (start + random.usize(..12)).min(bytes.len());
            let replacement = match random.u8(..4) {
                0 => Vec::new(),
                1 => bytes[start..end].repeat(2),
                2 => vec![random.u8(..)],
                _ => SPLINTERS[random.usize(..SPLINTERS.len())].into(),
            };
            bytes.splice(start..end, replacement);
        }
        if random.u8(..8) == 0 {
            bytes.truncate(random.usize(..=bytes.len()));
        }
        bytes
    })
}
