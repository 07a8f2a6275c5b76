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

t{ 1 2 :noname {: a b | c -- d :} a b c 3 to c c ; execute :noname {: :} ; execute -> 1 2 0 3 }t
2e fvalue level  t{ level f>s 3e to level :noname level f2* to level ; execute level f>s 1 -1 umax -> 2 6 -1 }t
: scaled ]] 2 * 1. d+ 3e [[ ; immediate  t{ :noname 5 0 scaled f>s ; execute -> 6 0 3 }t
t{ try" fdrop" try" 1e f+" try" 0 fpick" try" f." fdepth try" 1e40 f>d" fdepth -> -45 -45 -45 -45 0 -43 0 }t
: rise begin 1e again ;  : peek if fdup f>s drop then ;  t{ ' rise catch fdepth try" 0 peek" -> -44 0 0 }t
: fall begin fdrop again ;  t{ ' fall catch try" 1 4000 0 f>str-rdp" try" 1e 4000 0 0 f>str-rdp" -> -45 -45 -17 }t
t{ 1e 1 2 1 f>str-rdp s" *" same$ s" ." >float s" 1 " >float -> true 0 0 }t
t{ try" { a }" try" : a { b" try" : a 1 if { b } then b ;" try" : a { b } does> b ;" -> -14 -39 -13 -13 }t
: endless { w^ a } 1 recurse ;  t{ try" 1 endless" try" lp+" -> -5 -6 }t

: crowd 20 0 do also loop ;  : restored get-order n>r catch nr> set-order ;  : empty 9 0 do previous loop ;
t{ ' crowd restored ' empty restored try" 17 set-order" try" 5 set-current" try" 0 1 set-order" -> -49 -50 -49 -12 -12 }t
wordlist constant few  few set-current  : one 1 ;  : two 2 ; immediate  forth-wordlist set-current
t{ marker back few >order definitions : late ; back get-current [defined] one s" late" few search-wordlist -> forth-wordlist 0 0 }t
t{ :noname name>interpret execute true ; few traverse-wordlist -> 2 1 }t
t{ :noname name>compile nip false ; few traverse-wordlist -> ' execute }t
t{ 0 :noname name>string s" dup" same$ - true ; forth-wordlist traverse-wordlist try" 5 name>string" -> 1 -12 }t
t{ here variable gone : too ; forget gone [defined] too swap aligned here = try" forget dup" -> 0 true -15 }t
t{ try" 5 5 end-structure" 0 ekey>char k-up ekey>char nip k-up k-shift-mask or ekey>fkey nip emit? -> -22 0 -1 0 -1 -1 }t

: inline r> dup cell+ >r @ ;  : litter 1 >r ;  : leaves rdrop ;  : in-loop 3 0 do leaves loop ;
t{ ' inline catch ' litter catch ' in-loop catch ' leaves catch try" leaves" -> -9 -25 -25 -6 -6 }t
: eats 2drop 5 throw ;  t{ :noname 1 2 ['] eats catch ; execute 12345 catch -> 0 0 5 -9 }t
t{ s" a" r/o open-file s" a" 9 create-file 77 close-file pad 1 77 read-file 77 file-size -> 0 -38 0 -37 -37 0 -37 0. -37 }t
t{ try" -1 1 stdin read-file" try" 77 include-file" try" needs" argc @ 1 arg next-arg shift-args -> -9 -37 -16 0 0 0 0 0 }t

t{ 5 :noname literal ; execute 0 :noname 1 if literal then ; execute 6 :noname case 1 of literal endof endcase ; 1 swap execute -> 5 0 6 }t
1 constant used  : use used ;  : spread constant , does> ;
t{ try" 2 ' used >body !" try" ' used >body c@" try" 1 2 spread s" try" ' bl >body" try" 5 body>" -> -21 -9 -31 -31 -9 }t
t{ try" 5 dp !" try" ' used >body cell+ @" try" dp 4 + @" try" dp 999999 cells + @" -> -8 -9 -9 -9 }t
1 2 2value both  : both-now both ;  t{ ' both >body 2@ 3 4 ' both >body 2! both-now -> 1 2 3 4 }t
1 2 2value two  3e fvalue three  t{ ' two >body 4 5 to two 2@ ' three >body 6e to three f@ f>s -> 4 5 6 }t
t{ try" sp@ @" try" 1 sp@ !" try" 0 sp!" try" sp0 @ cell+ sp!" try" [loop]" try" [i]" try" 0 0 [?do]" -> -9 -9 -9 -9 -22 -22 -39 }t
t{ 2 0 [do]
  [i]
[loop] -> 0 1 }t
done
