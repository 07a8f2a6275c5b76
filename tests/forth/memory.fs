\ Memory, data space, the heap and strings.

variable v  2variable w  create bytes 32 allot
t{ 5 v ! 3 v +! v @ -> 8 }t  t{ v on v @ v off v @ -> -1 0 }t  t{ 513 v c! v c@ v @ -> 1 1 }t
t{ 1 2 w 2! w 2@ w @ w cell+ @ -> 1 2 2 1 }t
t{ cell 3 cells 1 cell+ 3 chars 3 char+ -> 8 24 9 3 4 }t  t{ 0 aligned 1 aligned 8 aligned -> 0 8 8 }t
t{ 10 3 bounds -> 13 10 }t
t{ here 7 , here over - swap @ -> 8 7 }t  t{ here 9 c, here over - swap c@ -> 1 9 }t
t{ here align here swap - -> 7 }t  t{ here 1 2 2, 2@ -> 1 2 }t
t{ here 24 allot -8 allot here swap - -> 16 }t  t{ unused 8 allot unused - -> 8 }t
t{ 1 c, create aligned-field aligned-field 7 and here aligned-field - -> 0 0 }t
t{ pad 200 'x' fill 12345. <# #s #> 2drop pad c@ pad 199 + c@ -> 'x' 'x' }t

: fresh  s" abcdef" bytes swap move ;
: reads ( a u -- flag )  bytes 6 same$ ;
t{ fresh bytes 2 'z' fill bytes 0 'y' fill s" zzcdef" reads -> true }t
t{ fresh bytes 1+ 2 blank s" a  def" reads -> true }t  t{ bytes 8 erase bytes @ -> 0 }t
t{ fresh bytes bytes 1+ 4 move s" aabcdf" reads -> true }t
t{ fresh bytes 1+ bytes 4 move s" bcdeef" reads -> true }t
t{ fresh bytes bytes 2 + 4 cmove s" ababab" reads -> true }t
t{ fresh bytes 1+ bytes 4 cmove s" bcdeef" reads -> true }t
t{ fresh bytes 2 + bytes 4 cmove> s" efefef" reads -> true }t
t{ fresh bytes bytes 1+ 4 cmove> s" aabcdf" reads -> true }t
t{ fresh bytes bytes 0 cmove bytes bytes 0 cmove> s" abcdef" reads -> true }t

t{ :noname c" abc" ; execute count s" abc" same$ -> true }t
t{ 10 5 2 /string 10 5 -1 /string -> 12 3 9 6 }t
t{ s" a b  " -trailing nip s"   " -trailing nip s" " -trailing nip -> 3 0 0 }t
t{ s" a" s" b" compare s" ab" s" a" compare s" " s" " compare s" a" s" B" compare -> -1 1 0 1 }t
: found-at ( a u b v -- left flag )  search rot drop ;
t{ s" abcabd" s" abd" found-at s" abc" s" cd" found-at -> 3 true 3 false }t
t{ s" abc" s" " found-at s" a" s" ab" found-at s" abc" s" abc" found-at -> 3 true 1 false 3 true }t
t{ fresh :noname [ bytes 3 ] sliteral ; bytes off execute s" abc" same$ -> true }t
t{ s" one" s" two" s" three" 2drop 2drop s" one" same$ -> true }t
: codes ( a u -- chars )  bounds ?do i c@ loop ;
t{ s\" \a\b\e\f\n\q\r\t\v\"\\" codes -> 7 8 27 12 10 34 13 9 11 34 92 }t
t{ :noname s\" a\x41 " ; execute codes -> 97 65 32 }t

t{ 24 allocate swap v ! 77 v @ 16 + ! v @ 7 and -> 0 0 }t
t{ v @ 200000 resize swap v ! v @ 16 + @ 5 v @ 199992 + ! -> 0 77 }t
t{ v @ 24 resize swap dup 16 + @ swap free -> 0 77 0 }t
: take ( u -- address )  dup allocate throw tuck swap dup fill ;
: intact? ( address u -- flag )  true -rot tuck bounds ?do dup 255 and i c@ = rot and swap loop drop ;
create blocks 300 cells allot  : block cells blocks + ;
: churn ( -- flag )
  300 0 do i take i block ! loop  300 0 do i block @ free throw i take i block ! 3 +loop
  true 300 0 do  i block @ i 100 + resize throw  dup i intact? rot and swap free throw  loop ;
t{ churn -> true }t
t{ -1 allocate nip 0<> -> true }t  t{ here 0 allocate drop free drop here = -> true }t
done
