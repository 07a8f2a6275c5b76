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

\ Constants, values and deferred words have a data field if a program asks for it.
5 constant c1  1 2 2constant c2  2e fconstant c3  t{ ' c1 >body @ ' c2 >body 2@ ' c3 >body f@ f>s c1 c2 c3 f>s -> 5 1 2 2 5 1 2 2 }t
5 value v1  t{ 7 ' v1 >body ! v1 8 to v1 ' v1 >body @ :noname v1 1+ to v1 v1 ; execute ' v1 execute -> 7 8 9 9 }t
defer d1  t{ ' dup ' d1 >body ! 1 d1 ' 1+ is d1 :noname d1 action-of d1 ; execute ' d1 >body @ -> 1 2 ' 1+ dup }t
1 value v2  defer d2  3 constant c4  : +to ' >body +! ;  : sum 0 3 0 do v2 + v2 d2 ['] v2 >body ! loop c4 + ;
t{ ' 2* ' d2 >body ! sum 2 +to v2 v2 ' c4 >body @ ' v2 >body body> -> 10 10 3 ' v2 }t
t{ here dp @ = here 8 dp +! here over - swap dp ! -> true 8 }t
: bumped constant does> @ 1+ ;  5 bumped six  t{ six ' six >body body> -> 6 ' six }t
t{ 1 c, : h1 ; here 7 and 1 c, 1 constant h2 here 7 and 1 c, 1 value h3 here 7 and -> 0 0 0 }t
: own-name [ latest ] literal ;  t{ own-name name>string s" own-name" same$ :noname [ latest ] literal ; execute -> true 0 }t
t{ s\" \033\0\1012\8" bounds :noname do i c@ loop ; execute -> 27 0 'A' '2' '8' }t
t{ s" X:deferred" environment? s" tools" environment? -> true true true }t
get-current environment-wordlist set-current  7 constant lucky  set-current  t{ s" lucky" environment? -> 7 true }t

\ Words that expect control-flow items on the data stack.
: <of 1+ >r postpone over postpone > postpone if postpone drop r> ; immediate
: size case 0 of 0 endof 5 <of 1 endof 9 <of 2 endof 3 swap endcase ;  t{ 0 size 3 size 7 size 9 size -> 0 1 2 3 }t
: cond 0 ; immediate  : thens begin ?dup while postpone then repeat ; immediate
: digit cond dup 0 > if dup 9 < if 1 else 2 thens ;  t{ 0 digit 5 digit 9 digit -> 0 5 1 9 2 }t
done
