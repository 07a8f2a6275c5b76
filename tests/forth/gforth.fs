\ Words of gforth's own, and structures.

t{ 1 2 3 under+ 1 2 3 4 2tuck -5 sgn 1 -1 umin -> 4 2 3 4 1 2 3 4 -1 1 }t  t{ 1 2 clearstack -> }t
t{ 7. 2 ud/mod 1. d0<> 1. d0> -1. 1. du> -> 1 3. true true true }t
t{ :noname 1 2 2>r 2rdrop 5 4 do i' loop ; execute -> 5 }t  variable hook  ' 1+ hook !  t{ 1 hook perform -> 2 }t
t{ :noname 2 0 +do i loop 0 2 +do 9 loop -1 0 u+do i leave loop 0 -1 u+do 9 loop ; execute -> 0 1 0 }t
t{ :noname 0 5 -do i 2 -loop 0 4 u-do i 2 -loop 5 0 -do 9 1 -loop ; execute -> 5 3 1 4 2 }t
t{ :noname 2 for i next 9 0 do i 1 > ?leave i loop ; execute -> 2 1 0 0 1 }t
: pick-one ?dup-if 1+ else 7 then ;  : or-else ?dup-0=-if 8 then ;  : early ?exit 9 ;
t{ 1 pick-one 0 pick-one 2 or-else 0 or-else 1 early 0 early -> 2 7 2 8 9 }t
t{ -2 pad w! pad w@ pad uw@ pad sw@ -3 pad l! pad l@ pad ul@ pad sl@ -> 65534 dup -2 4294967293 dup -3 }t

struct  char% field a  cell% field b  sfloat% field c  double% field d  end-struct thing%
t{ 0 a 0 b 0 c 0 d thing% %size thing% %alignment float% dfloat% 9 4 naligned -> 0 8 16 24 40 8 8 8 8 8 12 }t
t{ 1 allot thing% %allot here over - swap 7 and 1 allot cell% %align here 7 and -> 40 0 0 }t
t{ thing% %alloc free thing% %allocate swap free -> 0 0 0 }t
begin-structure point  cfield: p1  field: p2  3 +field p3  2field: p4  end-structure
t{ 0 p1 0 p2 0 p3 100 p4 point -> 0 8 16 124 40 }t

t{ #bs #tab #lf #cr #esc #eof newline swap c@ 'a' toupper '{' toupper &12 -> 8 9 10 13 27 4 1 10 'A' '{' 12 }t
create room 20 allot  create text ," abc"  create more s" de" string, align
t{ text count room place more count room +place room count s" abcde" str= -> true }t
t{ s" ab" s" b" str< s" abc" s" ab" string-prefix? s" a" s" ab" string-prefix? -> true true false }t
t{ s" aab" 'a' skip s" b" str= s" abc" 'b' scan s" bc" str= s" a" 'z' scan nip -> true true 0 }t
t{ s" xy" save-mem 2dup s" xy" str= nip swap free -> true 0 }t
t{ '7' digit? 'x' digit? s" -12" s>number? s" 1x" s>number? nip nip s" 5" s>number -> 7 -1 0 -12. -1 0 5. }t
t{ 1.25 2drop dpl @ 12. <<# #s #> s" 12" str= #>> -> 2 true }t
t{ name ab s" ab" str= parse-word c s" c" str= defined dup 0<> defined nonesuch -> true true true 0 }t
t{ [ifdef] dup 1 [else] 2 [endif] [ifundef] dup 3 [ifdef] x [then] [else] 4 [then] -> 1 4 }t

' + alias plus  ' 1+ alias now immediate  t{ 1 2 plus 4 now ' plus -> 3 5 ' + }t
t{ s" made" nextname 5 constant made noname : 6 ; latestxt execute -> 5 6 }t
: self [ lastxt ]l ; compile-only  : down recursive dup if 1- down then ;  t{ 3 down -> 0 }t
: own [ latestxt ] literal ;  t{ own ' own = -> true }t
create cellar 7 , does> @ 1+ ;  t{ cellar -> 8 }t
defer greet  :noname 1 ; is greet  :noname defers greet 2 ; is greet  t{ greet -> 1 2 }t
: square ]] dup * [[ ; immediate  t{ :noname 3 square ; execute -> 9 }t
t{ s" parsed rest" ' variable execute-parsing parsed @ -> 0 }t
t{ s" own" find-name name>int s" nonesuch" find-name ' own >name name>string s" own" str= -> ' own 0 true }t
: newest ;  t{ latest name>string s" newest" str= latest name>comp -> true ' newest ' compile, }t
: sure assert( dup 0> ) ;  t{ 1 sure 0 ' sure catch nip 0<> -> 1 true }t
t{ 1 \g 2
-> 1 }t
t{ warnings off warnings @ sourceline# 0> sourcefilename nip 0> s" LOCKSTEP_NONESUCH" getenv nip -> 0 true true 0 }t
t{ utime 1 ms utime d< cputime d+ 0. d< time&date 2020 > >r 2drop 2drop drop r> -> true false true }t

require struct.fs
t{ 1 2 4 4 create-field e e @ 9 4 nalign 1 maxaligned 9 cfaligned 100 2 th -> 4 8 4 12 8 16 116 }t
t{ 1 allot maxalign here 7 and 1 allot cfalign here 7 and text c@+ swap text - #bell #ff #del -> 0 0 3 1 7 12 127 }t
t{ 0. d0<= 1. d0<= 0. d0>= -1. d0>= 1. -1. du<= 1. -1. du>= -> true 0 true 0 true 0 }t  t{ 1 2e clearstacks fdepth -> 0 }t
t{ sp@ 1 2 sp@ nip nip - -> 24 }t  t{ 1 2 3 sp@ cell+ sp! -> 1 2 }t  t{ 1 2 sp0 @ sp! -> }t
user u1  avariable u2  5 aconstant u3  create u4 6 a,  t{ 7 u1 a! u1 @ u3 u4 @ :noname [ 8 ] aliteral ; execute -> 7 5 6 8 }t
t{ s" ab" s" cd" s+ s" e" append 2dup s" abcde" str= nip swap free -> true 0 }t
t{ s" ab" s" AC" capscompare s" ab" s" AB" capscompare s" ab" s" A" capscompare s" " s" a" capscompare -> -1 0 1 -1 }t
t{ s" 12x" s>number s" 12" snumber? s" 1.20" snumber? s" x" snumber? s" $10" s>unumber? -> 12. 12 -1 120. 3 0 16. true }t
t{ s" 10" ' s>number 16 base-execute base @ 0. s" 012x" drop convert c@ -> 16. 10 12. 'x' }t
t{ 1. <<# #s 2. <<# #s #> s" 2" str= -rot #>> #> s" 1" str= #>> -> true true }t
defer later  : set-later [is] later ;  : inside ; restrict  t{ ' 1+ <is> later what's later ' 1- set-later 5 later -> ' 1+ 4 }t
:noname 1 ; :noname 2 postpone literal ; interpret/compile: either  t{ either :noname either ; execute -> 1 2 }t
: doubled [ s" 2*" find-name name>comp postpone, ] ; immediate  t{ :noname 4 doubled ; execute -> 8 }t
t{ tib #tib @ source d= form rows cols d= s" one" exception s" two" exception - nothrow -> true true 1 }t
: checks assert0( 1 ) assert1( 1 ) assert2( 0 ) assert3( 0 ) ;  2 assert-level !  : fails assert2( 0 ) ;
t{ ' checks catch ' fails catch 0<> -> 0 true }t

t{ 3 0 [do] [i] [loop] 0 0 [?do] 9 [loop] 0 10 [do] [i] -5 [+loop] 1 [for] [i] [next] -> 0 1 2 10 5 0 1 0 }t
t{ 2 0 [do] 2 0 [do] [i] [loop] [loop] :noname [ 2 0 ] [do] [i] [loop] ; execute -> 0 1 0 1 0 1 }t
t{ 0 [begin] 1+ dup 3 = [until] 2 [begin] dup [while] dup 1- [repeat] -> 3 2 1 0 }t
t{ try" 5 [begin] 1- dup 0= throw [again] " -> -1 }t
done
