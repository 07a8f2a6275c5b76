\ What gforth 0.7 does not have, or leaves to chance. These values come from the standard and docs/forth.md.

t{ 20 buffer: room  room 7 and  here room - -> 0 20 }t
1 2 2value pair  : set to pair ;  t{ pair 3 4 to pair pair 5 6 set pair -> 1 2 3 4 5 6 }t
t{ 5. <# #s s" ab" holds #> s" ab5" same$ -> true }t
t{ :noname 1 2 2 n>r 9 nr> 0 n>r nr> ; execute -> 9 1 2 2 0 }t
synonym plus +  synonym when if  t{ :noname 1 2 plus 1 when 4 then ; execute -> 3 4 }t
t{ s\" \l\m\z\x0F0" bounds :noname do i c@ loop ; execute -> 10 13 10 0 15 '0' }t

: expands ( a u b v -- n flag )  2>r room 20 substitute -rot 2r> same$ ;
s" world" s" who" replaces
t{ s" hi %WHO%%who%!" s" hi worldworld!" expands -> 2 true }t
t{ s" 5%% %x% %who" s" 5% %x% %who" expands -> 0 true }t
t{ s" %who%" room 4 substitute nip nip 0< -> true }t
t{ s" a%b%" room unescape s" a%%b%%" same$ -> true }t

: deep recurse 1 ;  : tall begin 1 again ;  : dig begin drop again ;  : sink begin r> drop again ;
t{ ' dig catch ' deep catch ' tall catch ' sink catch -> -4 -5 -3 -6 }t
: lose 2drop 9 throw ;  t{ 1 2 3 ' lose catch -> 1 0 0 9 }t
t{ try" 12345 execute" try" 5 compile," try" 0 1 1 um/mod" try" ' dup >body" -> -9 -9 -11 -31 }t
t{ try" : a if ;" try" : a then ;" try" : a nonesuch ;" state @ [defined] a -> -22 -22 -13 0 0 }t
t{ try" 1 to room" try" ' dup defer@" try" :" -> -32 -32 -16 }t
t{ 8 allocate drop dup free swap free 0<> -> 0 true }t
t{ 8 allocate drop dup -1 resize 0<> -rot = -> true true }t
t{ unused 16777216 > 1000000 allot 7 , here cell - @ -> true 7 }t
: fill-both 16384 0 do i loop 16384 begin swap >r 1- ?dup 0= until 0 16384 begin r> rot + swap 1- ?dup 0= until ;
t{ fill-both -> 134209536 }t
done
