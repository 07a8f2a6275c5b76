\ Defining words, the compiler and the text interpreter.

t{ 3 constant three 4 5 2constant pair three pair :noname three pair ; execute -> 3 4 5 3 4 5 }t
1 value v  : get v ;  : set to v ;  : both v swap set v ;
t{ v 2 to v get 3 set v 4 both -> 1 2 3 3 4 }t
defer op  : use 6 2 op ;  : choose is op ;  : chosen action-of op ;
t{ ' + is op use ' - choose use -> 8 4 }t  t{ action-of op chosen ' op defer@ -> ' - dup dup }t
t{ ' * ' op defer! use 3 3 ' op execute -> 12 9 }t

: holder create , does> @ ;  7 holder seven
t{ seven :noname seven ; execute ' seven >body @ -> 7 7 7 }t
t{ :noname seven ; 8 ' seven >body ! execute -> 8 }t
: ageing create 0 , does> drop 1 does> drop 2 ;  ageing old  t{ old old old -> 1 2 2 }t
: fetches does> @ ;  create late 5 ,  t{ ' late dup execute @ fetches swap execute late -> 5 5 5 }t
: maker create , does> @ create , does> @ 1+ ;  4 maker child  child grandchild  t{ grandchild -> 5 }t

: n 1 ;  : early n ;  : n n 10 + ;  t{ early n -> 1 11 }t
t{ here marker back : n 3 ; variable gone 100 allot n back n rot here = -> 3 11 true }t
t{ [defined] gone [defined] back [undefined] gone [defined] DUP [undefined] n -> 0 0 -1 -1 0 }t
t{ marker outer marker inner :noname outer ; execute [defined] inner -> 0 }t

: now 5 ; immediate  t{ :noname now literal [ 1 2 ] 2literal ; execute -> 5 1 2 }t
: mode state @ 0<> ; immediate  t{ mode :noname mode literal [ mode ] literal ; execute -> 0 -1 0 }t
t{ :noname ['] three ; execute execute -> 3 }t  t{ :noname [ ' three compile, ] ; execute -> 3 }t
: unless postpone 0= postpone if ; immediate  : u unless 1 exit then 2 ;  t{ 0 u 1 u -> 1 2 }t
: when [compile] if ; immediate  t{ :noname 1 when 2 then [compile] dup ; execute -> 2 2 }t
: out postpone exit ; immediate  t{ :noname 1 out 2 ; execute -> 1 }t
: string, postpone s" ;  t{ :noname [ string, ab" ] ; execute nip -> 2 }t
: fixed >r : r> postpone literal postpone ; ;  t{ 9 fixed nine nine -> 9 }t
: lookup bl word find ;
t{ lookup three lookup now nip lookup nonesuch swap c@ -> ' three -1 1 0 8 }t

t{ char abc :noname [char] Z ; execute bl -> 97 90 32 }t
t{ char | parse ab c| s" ab c" same$ char | parse | nip -> true 0 }t
t{ parse-name 	 abc s" abc" same$ -> true }t  t{ s" parse-name" evaluate nip -> 0 }t
t{ char , word ,,ab, count s" ab" same$ -> true }t
t{ 1 ( two
three )4 \ five
-> 1 4 }t
t{ s" 1 \ 2" evaluate s" 3 ( 4" evaluate -> 1 3 }t
t{ 1 6 >in +! skip  2 -> 1 2 }t
variable passes  : again? 1 passes +! passes @ 3 < if 0 >in ! then ;
t{ s" passes @ again?" evaluate -> 0 1 2 }t
t{ s" source" 2dup evaluate d= -> true }t  t{ source drop c@ -> 't' }t
t{ s" source-id refill" evaluate source-id dup 0<> swap -1 <> -> -1 0 true true }t
t{ refill this is never read
-> true }t
: compiles s" 1 +" evaluate ; immediate  t{ :noname 2 compiles ; execute -> 3 }t
: once passes @ if 0 passes ! restore-input then ;
t{ s" save-input once 5" evaluate -> 0 5 }t
t{ 1 passes ! save-input
passes @ [if] 
once [then]
-> 0 }t

t{ 1 [if] 2 [else] 3 [then] 0 [IF] 4 [ELSE] 5 [THEN] -> 2 5 }t
t{ 0 [if] 1 [if] 2 [else] 3 [then]
nonesuch [else] 4 [then] -> 4 }t
t{ :noname [ 0 ] [if] 1 [else] 2 [then] ; execute -> 2 }t

t{ s" MAX-N" environment? s" address-unit-bits" environment? -> max-n true 8 true }t
t{ s" max-ud" environment? s" floored" environment? s" nonesuch" environment? -> -1. true true true false }t
done
