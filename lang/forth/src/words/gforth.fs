\ Words of gforth's own that programs have come to use.

: under+ ( a b n -- a+n b ) rot + swap ;
: 2tuck ( a b c d -- c d a b c d ) 2swap 2over ;
: 2rdrop ( -- ) LEAVE 2 ;
: i' ( -- limit ) GETLOCAL 1 ;
: perform ( address -- ) @ execute ;
: clearstack ( ... -- ) begin depth while drop repeat ;
: clearstacks ( ... -- ) clearstack FLUSH FLOATS-START STORE FLOAT-TOP ;
: sgn ( n -- sign ) -1 max 1 min ;
: umin ( u v -- w ) 2dup u> if swap then drop ;
: umax ( u v -- w ) 2dup u< if swap then drop ;
: ud/mod ( ud u -- remainder ud ) (ud/mod) ;
: d0<> ( d -- flag ) or 0<> ;
: d0> ( d -- flag ) 0 0 d> ;
: du> ( ud ue -- flag ) 2swap du< ;
: d0<= ( d -- flag ) d0> 0= ;
: d0>= ( d -- flag ) d0< 0= ;
: du<= ( ud ue -- flag ) du> 0= ;
: du>= ( ud ue -- flag ) du< 0= ;

\ The data stack is not in memory, so its pointer is only a measure of its depth.
: sp0 ( -- address ) SP0 ;
: sp@ ( -- pointer ) depth cells STACK-BOTTOM swap - ;
: sp! ( pointer -- )
  STACK-BOTTOM swap -  dup 7 and over STACK-CELLS cells u> or if -9 THROW then  3 rshift >r
  begin depth r@ > while drop repeat  begin depth r@ < while 0 repeat  rdrop ;

: dp ( -- address ) DP ;
: th ( address n -- address ) cells + ;
: c@+ ( address -- next char ) count ;
: maxalign ( -- ) align ;
: maxaligned ( address -- aligned ) aligned ;
: cfalign ( -- ) align ;
: cfaligned ( address -- aligned ) aligned ;
: user ( "name" -- ) variable ;
: avariable ( "name" -- ) variable ;
: aconstant ( address "name" -- ) constant ;
: a, ( address -- ) , ;
: a! ( address address -- ) ! ;
: w@ ( address -- u ) dup c@ swap 1+ c@ 8 lshift or ;
: uw@ ( address -- u ) w@ ;
: sw@ ( address -- n ) w@ 48 lshift 48 SAR64 ;
: w! ( x address -- ) over 8 rshift over 1+ c! c! ;
: sl@ ( address -- n ) PEEK32 ;
: l@ ( address -- u ) sl@ 4294967295 and ;
: ul@ ( address -- u ) l@ ;
: l! ( x address -- ) POKE32 ;

\ A type is an alignment and a size.
: naligned ( address n -- aligned ) 1- tuck + swap invert and ;
: nalign ( address n -- aligned ) naligned ;
: struct ( -- type ) 1 0 ;
: field ( type type "name" -- type ) >r tuck naligned -rot max swap r> +field ;
: create-field ( type type "name" -- type ) create >r tuck naligned dup , -rot max swap r> + ;
: end-struct ( type "name" -- ) over naligned 2constant ;
: cell% ( -- type ) 8 8 ;
: char% ( -- type ) 1 1 ;
: float% ( -- type ) 8 8 ;
: dfloat% ( -- type ) 8 8 ;
: sfloat% ( -- type ) 4 4 ;
: double% ( -- type ) 8 16 ;
: %size ( type -- size ) nip ;
: %alignment ( type -- alignment ) drop ;
: %align ( type -- ) drop here swap naligned here - allot ;
: %allot ( type -- address ) tuck %align here swap allot ;
: %allocate ( type -- address ior ) nip allocate ;
: %alloc ( type -- address ) %allocate throw ;

: #bs ( -- char ) 8 ;
: #tab ( -- char ) 9 ;
: #lf ( -- char ) 10 ;
: #cr ( -- char ) 13 ;
: #esc ( -- char ) 27 ;
: #eof ( -- char ) 4 ;
: #bell ( -- char ) 7 ;
: #ff ( -- char ) 12 ;
: #del ( -- char ) 127 ;
: bell ( -- ) #bell emit ;
: backspaces ( n -- ) begin dup 0> while #bs emit 1- repeat drop ;
: newline ( -- address u ) 10 NEWLINE c! NEWLINE 1 ;
: toupper ( char -- char ) dup 97 123 within 32 and - ;
: place ( address u counted -- ) 2dup 2>r 1+ swap move 2r> c! ;
: +place ( address u counted -- ) 2dup 2>r count + swap move 2r> tuck c@ + swap c! ;
: string, ( address u -- ) here over 1+ allot place ;
: ," ( "text" -- ) 34 parse string, align ;
: save-mem ( address u -- copy u ) dup >r allocate throw tuck r@ move r> ;
: append ( block u address v -- block w ) 2swap dup >r 2 pick + tuck resize throw swap 2swap 3 pick r> + swap move ;
: s+ ( a u b v -- block w ) 2swap save-mem 2swap append ;
: capscompare ( a u b v -- order )
  rot 2dup 2>r umin 0 ?do
    over i + c@ toupper over i + c@ toupper - ?dup if nip nip sgn unloop 2rdrop exit then
  loop 2drop 2r> swap - sgn ;
: str= ( a u b v -- flag ) compare 0= ;
: str< ( a u b v -- flag ) compare 0< ;
: string-prefix? ( a u prefix v -- flag ) tuck 2>r min 2r> str= ;
: scan ( address u char -- address u ) >r begin dup while over c@ r@ <> while 1 /string repeat then rdrop ;
: skip ( address u char -- address u ) >r begin dup while over c@ r@ = while 1 /string repeat then rdrop ;
: digit? ( char -- n true | false ) (digit) dup base @ u< dup 0= if nip then ;
: s>number ( address u -- d ) s>number? drop ;
: s>unumber? ( address u -- ud flag ) s>number? ;
: snumber? ( address u -- 0 | n -1 | d places+1 ) s>number? if dpl @ dup 0< if nip else 1+ then else 2drop 0 then ;
: convert ( ud address -- ud address ) char+ -1 >number drop ;
: dpl ( -- address ) DPL ;

: ud.r ( ud width -- ) >r (unsigned) r> (right) ;
: dec. ( n -- ) (decimal) space ;
: hex. ( u -- ) base @ swap 36 emit hex u. base ! ;
: dec.r ( n width -- ) base @ -rot decimal .r base ! ;
: base-execute ( xt base -- ) base @ >r base ! catch r> base ! throw ;

: name ( "name" -- address u ) parse-name ;
: parse-word ( "name" -- address u ) parse-name ;
: needs ( "name" -- ) require ;
: lastxt ( -- xt ) latestxt ;
: compile-only ( -- ) ;
: restrict ( -- ) ;
: nothrow ( -- ) ;
: tib ( -- address ) source drop ;
: #tib ( -- address ) source nip LINE-LENGTH tuck ! ;
: warnings ( -- address ) WARNINGS ;
: execute-parsing ( address u xt -- ) -rot (begin-parsing) execute (end-parsing) ;

: argc ( -- address ) ARGC ;
: next-arg ( -- address u ) 1 arg shift-args ;
