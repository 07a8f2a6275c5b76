//! The fixed pieces that random programs are made of.

/// What every program starts with. No word here calls `op` or `ops`, so those cannot recurse.
pub const PRELUDE: &str = r"create buffer 96 allot  buffer 96 erase  variable count-up  1 value one  3 value total
: spot 63 and buffer + ;  : mix 31 * xor ;  defer op  ' mix is op
create ops ' + , ' mix , ' min , ' rshift ,  : twice postpone dup postpone + ; immediate
fvariable slot  0e slot f!  defer fop  ' f- is fop  : bits fdup fdup f<> if fdrop 7e then slot f! slot @ ;
: second r> r> r@ swap >r swap >r ;  : leave-if if rdrop then ;  : bump dup 0< leave-if 1+ ;
: odd dup 1 and throw 1+ ;  : show begin depth while . repeat begin fdepth while bits . repeat cr ;
: tidy ?dup if . begin depth while drop repeat begin fdepth while fdrop repeat then show ;
";

/// More of it, for programs that need not run on gforth.
pub const OWN_PRELUDE: &str = "5. 2value pair  2e fvalue level\n";

pub const FLOATS: &[&str] =
    &["0e", "-0e", "1e", "-1e", "0.5e", "2.5e", "-3.75e", "0.1e", "1e-3", "7e9", "1e300", "-1e-300"];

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
pub const FAULTS: &[&str] = &["7 throw", "true abort\" stop\"", "s\" nonsense\" evaluate"];

/// So do these, but not in the same way on gforth.
pub const OWN_FAULTS: &[&str] = &[
    "begin fdrop again",
    "-8 @",
    "0 25165820 !",
    "one 0 /",
    "one execute",
    "one 1000 * pick",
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
    ("8 /", 1, 1), ("7 /", 1, 1),
    ("-3 mod", 1, 1), ("16 mod", 1, 1), ("1000000007 mod", 1, 1),
    ("=", 2, 1), ("<>", 2, 1), ("<", 2, 1), (">", 2, 1), ("u<", 2, 1), ("u>=", 2, 1), ("0=", 1, 1),
    ("0<", 1, 1), ("0>", 1, 1), ("within", 3, 1),

    ("m*", 2, 2), ("um*", 2, 2), ("s>d", 1, 2), ("d+", 4, 2), ("d-", 4, 2), ("d<", 4, 1), ("dabs", 2, 2),
    ("d2/", 2, 2), ("dmax", 4, 2), ("999 1000 */", 1, 1), ("255 and 257 um/mod", 2, 2),
    ("s>d -7 sm/rem", 1, 2), ("3 and -9 fm/mod", 2, 2),

    ("spot @", 1, 1), ("spot !", 2, 0), ("spot c@", 1, 1), ("spot c!", 2, 0), ("spot +!", 2, 0),
    ("spot 2@", 1, 2), ("spot 2!", 3, 0), ("buffer @", 0, 1), ("buffer !", 1, 0), ("count-up @", 0, 1),
    ("count-up +!", 1, 0), ("spot swap 15 and 42 fill", 2, 0), ("spot swap spot 9 move", 2, 0),
    ("spot swap spot 9 cmove", 2, 0), ("spot swap spot 9 cmove>", 2, 0), ("spot 4 buffer 4 compare", 1, 1),
    ("spot 2 buffer 20 2swap search nip nip", 1, 1), (", here cell - @", 1, 1),
    ("63 and allocate throw free", 1, 1),

    ("total", 0, 1), ("to total", 1, 0), ("total swap to total", 1, 1),
    ("op", 2, 1), ("3 and cells ops + @ is op", 1, 0), ("3 and cells ops + @ execute", 3, 1),

    // In these, the height of a stack depends on the data.
    ("?dup 0= if 1 then", 1, 1), ("depth >r ?dup depth r> - 0 ?do + loop", 1, 1),
    ("7 and dup >r 0 ?do i over + loop r> 0 ?do xor loop", 2, 1),

    // These call words that reach under their own cells on the return stack, or that throw to the `catch` at hand.
    (">r >r second 2rdrop", 2, 1), ("bump", 1, 1), ("['] odd catch if drop 3 then", 1, 1),

    (".", 1, 0), ("u.", 1, 0), ("d.", 2, 0), ("4 .r", 1, 0), ("31 and 64 + emit", 1, 0), (".\" text \"", 0, 0),
    ("0 <# # # #> type", 1, 0), ("hex dup . decimal", 1, 1), ("0. s\" 123x\" >number nip + +", 0, 1),
];

/// The same for words that gforth lacks, or that can overflow in another way there.
#[rustfmt::skip]
pub const OWN_PHRASES: &[(&str, usize, usize)] = &[
    ("/", 2, 1), ("1 or /", 2, 1), ("1 or mod", 2, 1), ("1 or /mod", 2, 2), ("-1 /mod", 1, 2),
    ("*/mod", 3, 2), ("pair", 0, 2), ("to pair", 2, 0), ("1 and 1+ n>r nr> drop", 3, 2),
    ("dup 262143 and 200000 + tuck ! @", 1, 1), ("5 7 m*/", 2, 2),
    ("s>f level fmin fdup to level f>s", 1, 1), ("s>f level fmax to level", 1, 0),
    ("63 and allocate throw dup free throw", 1, 1),
];

/// Words with how many cells they take and leave, and then how many floats.
#[rustfmt::skip]
pub const FLOAT_PHRASES: &[(&str, [usize; 4])] = &[
    ("fdup", [0, 0, 1, 2]), ("fdrop", [0, 0, 1, 0]), ("fswap", [0, 0, 2, 2]), ("fover", [0, 0, 2, 3]),
    ("frot", [0, 0, 3, 3]), ("fnip", [0, 0, 2, 1]), ("ftuck", [0, 0, 2, 3]), ("2 fpick", [0, 0, 3, 4]),
    ("1 and fpick", [1, 0, 2, 3]), ("fdepth", [0, 1, 0, 0]),

    ("f+", [0, 0, 2, 1]), ("f-", [0, 0, 2, 1]), ("f*", [0, 0, 2, 1]), ("f/", [0, 0, 2, 1]),
    ("fop", [0, 0, 2, 1]), ("fnegate", [0, 0, 1, 1]), ("fabs", [0, 0, 1, 1]), ("fsqrt", [0, 0, 1, 1]),
    ("floor", [0, 0, 1, 1]), ("fround", [0, 0, 1, 1]), ("f2/", [0, 0, 1, 1]), ("1/f", [0, 0, 1, 1]),
    ("f<", [0, 1, 2, 0]), ("f=", [0, 1, 2, 0]), ("f>=", [0, 1, 2, 0]), ("f0<", [0, 1, 1, 0]),
    ("f0=", [0, 1, 1, 0]), ("s>f", [1, 0, 0, 1]), ("s>d d>f", [1, 0, 0, 1]), ("bits", [0, 1, 1, 0]),
    ("slot f@", [0, 0, 0, 1]), ("slot f!", [0, 0, 1, 0]), ("slot sf! slot sf@ 0e slot f!", [0, 0, 1, 1]),
    ("bits .", [0, 0, 1, 0]),

    // In these, the depth of the float stack depends on the data.
    ("3 and dup 0 ?do fdup 1e f+ loop 0 ?do f* loop", [1, 0, 1, 1]),
    ("dup 0< if fdrop then 0< if 3e then", [1, 0, 1, 1]),
];
