\ Structures, the terminal and time.

: field: ( offset "name" -- offset ) aligned cell +field ;
: cfield: ( offset "name" -- offset ) 1 +field ;
: 2field: ( offset "name" -- offset ) aligned 16 +field ;

: (escape) ( -- ) 27 emit 91 emit ;
: (decimal) ( n -- ) base @ swap decimal 0 .r base ! ;
: at-xy ( column row -- ) (escape) 1+ (decimal) 59 emit 1+ (decimal) 72 emit ;
: page ( -- ) (escape) 50 emit 74 emit 0 0 at-xy ;
: rows ( -- u ) form drop ;
: cols ( -- u ) form nip ;
: emit? ( -- flag ) true ;

\ It sleeps a little at a time, so that an interrupt is soon seen.
: ms ( u -- ) begin dup 0> while dup 50 min (sleep) 50 - repeat drop ;

: key ( -- char ) KEYBOARD @ if (key) else KEY then ;

\ A terminal sends a special key as ESC, `[` or `O`, perhaps a number, perhaps `;` and the shift keys, and then a letter or `~`.
: (special) ( letter -- x ) 2147483648 + ;
: (numbered) ( n -- x ) 256 + (special) ;
: (number) ( -- n char ) 0 begin key dup 48 58 within while 48 - swap 10 * + 255 and repeat ;
: (sequence) ( -- x )
  (number) dup 59 = if drop (number) swap 1- 7 and 24 lshift else 0 then
  -rot dup 126 = if drop (numbered) else nip 255 and (special) then or ;
: ekey ( -- x )
  key dup 27 = if key? if drop key dup 91 = over 79 = or if drop (sequence) else k-alt-mask or then then then ;
: ekey? ( -- flag ) key? ;
: ekey>char ( x -- char true | x false ) dup 256 u< ;
: ekey>fkey ( x -- x flag ) dup 31 rshift 1 = ;

: k-shift-mask ( -- x ) 16777216 ;
: k-alt-mask ( -- x ) 33554432 ;
: k-ctrl-mask ( -- x ) 67108864 ;
: k-up ( -- x ) 65 (special) ;
: k-down ( -- x ) 66 (special) ;
: k-right ( -- x ) 67 (special) ;
: k-left ( -- x ) 68 (special) ;
: k-end ( -- x ) 70 (special) ;
: k-home ( -- x ) 72 (special) ;
: k-insert ( -- x ) 2 (numbered) ;
: k-delete ( -- x ) 3 (numbered) ;
: k-prior ( -- x ) 5 (numbered) ;
: k-next ( -- x ) 6 (numbered) ;
: k-f1 ( -- x ) 80 (special) ;
: k-f2 ( -- x ) 81 (special) ;
: k-f3 ( -- x ) 82 (special) ;
: k-f4 ( -- x ) 83 (special) ;
: k-f5 ( -- x ) 15 (numbered) ;
: k-f6 ( -- x ) 17 (numbered) ;
: k-f7 ( -- x ) 18 (numbered) ;
: k-f8 ( -- x ) 19 (numbered) ;
: k-f9 ( -- x ) 20 (numbered) ;
: k-f10 ( -- x ) 21 (numbered) ;
: k-f11 ( -- x ) 23 (numbered) ;
: k-f12 ( -- x ) 24 (numbered) ;
