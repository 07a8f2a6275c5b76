\ Files, in the current folder.

0 value file  create line 20 allot  : name s" scratch.txt" ;
: next-line line 20 file read-line throw swap line swap rot ;
t{ name w/o create-file swap to file s" one" file write-line s\" two\r\n" file write-file -> 0 0 0 }t
t{ '3' file emit-file file flush-file file file-position file close-file -> 0 0 10. 0 0 }t
t{ name r/o bin open-file swap to file file file-size -> 0 10. 0 }t
t{ next-line -rot s" one" same$ next-line -rot s" two" same$ next-line -rot s" 3" same$ -> -1 -1 -1 -1 -1 -1 }t
t{ next-line nip nip file file-eof? -> 0 true }t
t{ 0. file reposition-file line 2 file read-line line 20 file read-line -> 0 2 true 0 1 true 0 }t
t{ line 20 file read-file line 20 file read-file file close-file -> 6 0 0 0 0 }t

name r/w open-file throw to file
t{ line 1 file read-file 2drop file file-position throw file reposition-file s" N" file write-file -> 0 0 }t
t{ file flush-file 3. file resize-file file close-file name slurp-file s" oNe" same$ -> 0 0 0 true }t
t{ name r/o open-file throw dup slurp-fid nip swap close-file -> 3 0 }t
t{ name s" moved.txt" rename-file name file-status nip 0<> s" moved.txt" file-status nip -> 0 true 0 }t
t{ s" moved.txt" delete-file s" moved.txt" delete-file 0<> name r/o open-file nip 0<> -> 0 true true }t

name w/o create-file throw to file  s" 1 2 +" file write-line throw  file close-file throw
t{ name r/o open-file throw include-file name delete-file -> 3 0 }t
t{ s" " stdout write-file s" " stderr write-file outfile-id stdout = stdin stdout = -> 0 0 true false }t

\ A file has ended only once a read has met its end.
name w/o create-file throw to file  s" ab" file write-file throw  file close-file throw  name r/o open-file throw to file
t{ file key-file line 1 file read-file file file-eof? line 0 file read-line file file-eof? -> 'a' 1 0 0 0 true 0 0 }t
t{ file key-file file file-eof? 0. file reposition-file file file-eof? -> #eof true 0 0 }t
t{ line 9 file read-line file file-eof? source-id file = file close-file name delete-file -> 2 true 0 true 0 0 0 }t
done
