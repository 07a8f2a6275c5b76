\ Word lists.

: drops 0 ?do drop loop ;  : first get-order over >r drops r> ;
t{ first get-current get-order dup >r drops r> -> forth-wordlist dup 3 }t
wordlist constant mine  vocabulary other
mine set-current  : secret 1 ;  : now 2 ; immediate  : dup 3 ;  forth-wordlist set-current
t{ [defined] secret s" SECRET" mine search-wordlist swap execute s" now" mine search-wordlist nip -> 0 -1 1 1 }t
t{ s" swap" mine search-wordlist s" swap" forth-wordlist search-wordlist -> 0 ' swap -1 }t
t{ mine >order secret dup previous 4 dup -> 1 3 4 4 }t
t{ get-order mine swap 1+ set-order first also first previous previous first -> mine mine forth-wordlist }t
also other definitions  : secret 5 ;  t{ secret first get-current = -> 5 true }t
t{ forth definitions [defined] secret previous get-current -> 0 forth-wordlist }t
: within-only get-order only s" forth" find-name 0<> >r s" dup" find-name >r set-order r> r> ;  t{ within-only -> 0 true }t
t{ also root get-order -1 set-order set-order forth previous first -> forth-wordlist }t
table constant exact  exact set-current  : Big 7 ;  forth-wordlist set-current
t{ s" big" exact search-wordlist s" Big" exact search-wordlist nip -> 0 -1 }t
t{ s" wordlists" environment? swap 7 > -> true true }t
t{ :noname get-order also seal get-order nip >r set-order r> ; execute -> 1 }t
done
