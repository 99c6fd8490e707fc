# Print one output file of the webs as it is written there, with its
# indentation and comments, which ctangle would drop.
# usage: awk -v file=NAME -f verbatim.awk WEB...

function plain(line) {
  gsub(/@[\^.:t][^@]*@>/, "", line)
  gsub(/@=|@>/, "", line)
  gsub(/@[+;,\/|#!\[\]]/, "", line)
  if (match(line, /\/\*.*\*\//)) {
    comment = substr(line, RSTART, RLENGTH)
    gsub(/[|$]|\\[.]?/, "", comment)
    gsub(/~/, " ", comment)
    line = substr(line, 1, RSTART - 1) comment substr(line, RSTART + RLENGTH)
  }
  gsub(/@@/, "@", line)
  sub(/ +$/, "", line)
  return line
}

function expand(name, indent,    i, line) {
  if (!(name in size)) {
    print "verbatim.awk: no chunk is named " name >"/dev/stderr"
    exit 1
  }
  for (i = 1; i <= size[name]; i++) {
    line = text[name, i]
    if (match(line, /@<.*@>/))
      expand(substr(line, RSTART + 2, RLENGTH - 4), indent substr(line, 1, RSTART - 1))
    else if (line !~ /^@[\^.:]/) {
      line = plain(line)
      if (line != "") print (gap ? "\n" : "") indent line
      gap = line == ""
    }
  }
}

/^@[ *]|^@$/    { chunk = ""; sub(/^@ /, "") }
/^@[<(].*@>=$/  { chunk = substr($0, 3, length($0) - 5); next }
chunk != ""     { text[chunk, ++size[chunk]] = $0 }
END             { expand(file, "") }
