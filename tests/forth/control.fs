\ Control structures and exceptions.

: sign-of dup 0< if drop -1 else if 1 else 0 endif then ;
t{ -5 sign-of 0 sign-of 5 sign-of -> -1 0 1 }t
: zigzag if 1 else 2 else 3 else 4 then ;  t{ 1 zigzag 0 zigzag -> 1 3 2 4 }t
t{ :noname 1 ahead 2 then 3 exit 4 ; execute -> 1 3 }t
: down begin dup 1- dup 0= until ;  t{ 2 down -> 2 1 0 }t
: up begin dup 3 < while 1+ repeat ;  t{ 0 up 7 up -> 3 7 }t
: spin begin 1+ dup 5 = if exit then again ;  t{ 0 spin :noname 0 spin 10 + ; execute -> 5 15 }t
: two-ways begin dup 2 > while dup 5 < while 1+ repeat 10 else 20 then ;
t{ 1 two-ways 3 two-ways -> 1 20 5 10 }t
: factorial dup 1 > if dup 1- recurse * then ;  t{ 5 factorial -> 120 }t
t{ 3 :noname dup if dup 1- recurse then ; execute -> 3 2 1 0 }t

\ A branch takes in the words that made its flag.
: a ?dup if 1 else 2 then ;  : b ?dup 0= if 1 else 2 then ;  : c 0= 0= if 1 then ;  : d negate 0= if 1 then ;
t{ 0 a 5 a 0 b 5 b 0 c 5 c 0 d 5 d -> 2 5 1 1 5 2 1 1 }t
: e begin 1- dup ?dup until ;  : f if 0 else 5 0 then = if 1 else 2 then ;
t{ 1 e 0 1 f 0 f -> -1 -1 1 2 }t
: g if 0 else 1 then pick ;  t{ 7 8 0 g 1 g -> 7 8 7 7 }t

: from do i loop ;  : maybe ?do i loop ;  : by >r r@ -rot r> drop do i swap dup +loop drop ;
t{ 3 0 from -1 -3 from min-n max-n from -> 0 1 2 -3 -2 max-n }t  t{ 2 2 maybe 3 2 maybe -> 2 }t
: by3 do i 3 +loop ;  : by-3 do i -3 +loop ;  : by-min do i min-n +loop ;  : by-max do i max-n +loop ;
t{ 6 0 by3 7 0 by3 0 6 by-3 1 6 by-3 5 5 by-3 -> 0 3 0 3 6 6 3 0 6 3 5 }t
t{ 6 0 3 by 7 0 3 by 0 6 -3 by 1 6 -3 by 5 5 -3 by -> 0 3 0 3 6 6 3 0 6 3 5 }t
t{ max-n max-n 4 - by3 min-n min-n 4 + by-3 -> max-n 4 - max-n 1- min-n 4 + min-n 1+ }t
t{ max-n max-n 4 - 3 by min-n min-n 4 + -3 by -> max-n 4 - max-n 1- min-n 4 + min-n 1+ }t
t{ 0 0 by-max 0 -1 by-min 0 0 by-min -> 0 max-n -2 -1 max-n 0 }t
t{ 0 0 max-n by 0 -1 min-n by 0 0 min-n by -> 0 max-n -2 -1 max-n 0 }t
t{ :noname 0 1 0 do 1+ dup 4 = if leave then 0 +loop ; execute -> 4 }t
t{ :noname 2 1 do 4 3 do 6 5 do i j k loop loop loop ; execute -> 5 3 1 }t
t{ :noname 2 0 do 9 0 do i 1 = if leave then i loop 7 loop ; execute -> 0 7 0 7 }t
: seek 9 0 do 9 0 do i j * 6 = if i j unloop unloop exit then loop loop ;
t{ :noname 2 0 do seek i loop ; execute -> 6 1 0 6 1 1 }t

: name case 1 of 10 endof 2 of case 0 of 20 endof 21 swap endcase endof dup 30 + swap endcase ;
t{ 1 name 0 2 name 1 2 name 3 name -> 10 20 21 33 }t  t{ :noname 1 case endcase ; execute -> }t
: sparse case -3 of 1 endof 0 of 2 endof 1 of 3 endof 4 of 4 endof 5 of 5 endof 7 of 6 endof
  2 of 7 endof 8 of 8 endof 4 of 9 endof 0 swap endcase ;
t{ :noname 10 -4 do i sparse loop ; execute -> 0 1 0 0 2 3 7 0 4 5 0 6 8 0 }t
: shifting case 0 of 1 endof 1 of 2 endof 1- 2 of 3 endof 3 of 4 endof 4 of 5 endof 0 swap endcase ;
t{ :noname 7 0 do i shifting loop ; execute -> 1 2 0 3 4 5 0 }t
: also-until 0 cs-pick postpone until ; immediate  : cross 1 cs-roll ; immediate
t{ :noname 0 begin 1+ dup 2 > also-until dup dup 4 = until ; execute -> 3 4 4 }t
: crossed if 1 ahead cross then 2 then ;  t{ 0 crossed 1 crossed -> 2 1 }t

: raise 1 2 rot throw ;
t{ 0 ' raise catch -> 1 2 0 }t  t{ 8 5 ' raise catch nip -> 8 5 }t  t{ ' abort catch -> -1 }t
: insist abort" no" 3 ;  t{ 0 ' insist catch 1 ' insist catch nip -> 3 0 -2 }t
: inner 9 >r 3 0 do i 1 = if 4 throw then loop ;
: outer 2 0 do ['] inner catch i loop ;  t{ outer -> 4 0 4 1 }t
: pass-on ['] inner catch 1+ throw ;  t{ ' pass-on catch -> 5 }t
: zero 1 0 / ;  : wild -8 @ ;  t{ ' zero catch ' wild catch -> -10 -9 }t
: nested s" 1 7 throw 2" evaluate 3 ;  t{ s" ' nested catch 4" evaluate 5 -> 7 4 5 }t
t{ try" nonesuch" try" ' nonesuch" try" if" try" 1000000000000 allot" -> -13 -13 -14 -8 }t

: below 10 0 do dup i > while loop drop -1 else drop i unloop then ;  t{ 3 below 20 below -> 3 -1 }t
done
