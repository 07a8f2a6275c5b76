//! The fixed pieces that random programs are made of.

/// What every program starts with. No word here calls `op` or `ops`, so those cannot recurse.
pub const PRELUDE: &str = r"create buffer 96 allot  variable count-up  1 value one  3 value total  5. 2value pair
: spot 63 and buffer + ;  : mix 31 * xor ;  defer op  ' mix is op
create ops ' + , ' mix , ' min , ' rshift ,  : twice postpone dup postpone + ; immediate
: show begin depth while . repeat cr ;
";

/// Numbers at which arithmetic, shifts and loop counters change their ways.
pub const EDGES: &[i64] = &[
    0,
    -1,
    63,
    64,
    255,
    i32::MAX as i64,
    i32::MIN as i64,
    1 << 31,
    u32::MAX as i64,
    1 << 32,
    i64::MAX - 2,
    i64::MAX,
    i64::MIN,
    i64::MIN + 3,
];

/// Each of these throws.
pub const FAULTS: &[&str] = &[
    "7 throw",
    "-8 @",
    "0 25165820 !",
    "one 0 /",
    "one execute",
    "one 1000 * pick",
    "true abort\" stop\"",
    "s\" nonsense\" evaluate",
    "0 9 3 um/mod",
    "begin drop again",
    "begin rdrop again",
    "buffer -1 0 fill",
];

/// Words that always end, with how many cells they take and leave.
#[rustfmt::skip]
pub const PHRASES: &[(&str, usize, usize)] = &[
    ("dup", 1, 2), ("drop", 1, 0), ("swap", 2, 2), ("over", 2, 3), ("rot", 3, 3), ("-rot", 3, 3),
    ("nip", 2, 1), ("tuck", 2, 3), ("2dup", 2, 4), ("2swap", 4, 4), ("2over", 4, 6), ("2rot", 6, 6),
    ("2>r 2r@ 2r>", 2, 4), ("3 and pick", 5, 5), ("3 and roll", 5, 4), ("depth", 0, 1),

    ("+", 2, 1), ("-", 2, 1), ("*", 2, 1), ("and", 2, 1), ("or", 2, 1), ("xor", 2, 1), ("min", 2, 1),
    ("max", 2, 1), ("lshift", 2, 1), ("rshift", 2, 1), ("1+", 1, 1), ("1-", 1, 1), ("2*", 1, 1),
    ("2/", 1, 1), ("negate", 1, 1), ("abs", 1, 1), ("invert", 1, 1), ("cells", 1, 1), ("twice", 1, 1),
    ("/", 2, 1), ("1 or /", 2, 1), ("1 or mod", 2, 1), ("1 or /mod", 2, 2), ("8 /", 1, 1), ("7 /", 1, 1),
    ("-3 mod", 1, 1), ("16 mod", 1, 1), ("-1 /mod", 1, 2), ("1000000007 mod", 1, 1),
    ("=", 2, 1), ("<>", 2, 1), ("<", 2, 1), (">", 2, 1), ("u<", 2, 1), ("u>=", 2, 1), ("0=", 1, 1),
    ("0<", 1, 1), ("0>", 1, 1), ("within", 3, 1),

    ("m*", 2, 2), ("um*", 2, 2), ("s>d", 1, 2), ("d+", 4, 2), ("d-", 4, 2), ("d<", 4, 1), ("dabs", 2, 2),
    ("d2/", 2, 2), ("dmax", 4, 2), ("999 1000 */", 1, 1), ("*/mod", 3, 2), ("255 and 257 um/mod", 2, 2),
    ("s>d -7 sm/rem", 1, 2), ("3 and -9 fm/mod", 2, 2), ("5 7 m*/", 2, 2),

    ("spot @", 1, 1), ("spot !", 2, 0), ("spot c@", 1, 1), ("spot c!", 2, 0), ("spot +!", 2, 0),
    ("spot 2@", 1, 2), ("spot 2!", 3, 0), ("buffer @", 0, 1), ("buffer !", 1, 0), ("count-up @", 0, 1),
    ("count-up +!", 1, 0), ("spot swap 15 and 42 fill", 2, 0), ("spot swap spot 9 move", 2, 0),
    ("spot swap spot 9 cmove", 2, 0), ("spot swap spot 9 cmove>", 2, 0), ("spot 4 buffer 4 compare", 1, 1),
    ("spot 2 buffer 20 2swap search nip nip", 1, 1), (", here cell - @", 1, 1),
    ("dup 262143 and 100000 + tuck ! @", 1, 1), ("63 and allocate throw dup free throw", 1, 1),

    ("total", 0, 1), ("to total", 1, 0), ("total swap to total", 1, 1), ("pair", 0, 2), ("to pair", 2, 0),
    ("op", 2, 1), ("3 and cells ops + @ is op", 1, 0), ("3 and cells ops + @ execute", 3, 1),

    // In these, the height of a stack depends on the data.
    ("?dup 0= if 1 then", 1, 1), ("depth >r ?dup depth r> - 0 ?do + loop", 1, 1),
    ("7 and dup >r 0 ?do i over + loop r> 0 ?do xor loop", 2, 1), ("1 and 1+ n>r nr> drop", 3, 2),

    (".", 1, 0), ("u.", 1, 0), ("d.", 2, 0), ("4 .r", 1, 0), ("31 and 64 + emit", 1, 0), (".\" text \"", 0, 0),
    ("0 <# # # #> type", 1, 0), ("hex dup . decimal", 1, 1), ("0. s\" 123x\" >number nip + +", 0, 1),
];
