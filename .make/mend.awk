# Copy the files that ctangle wrote in new/ to their places, mending their #line
# marks: ctangle 4.7 garbles the name of an included file once it has met a few
# hundred identifiers.  A file that has not changed is left untouched, so that
# it is not compiled again.
# usage: awk -f mend.awk FILE...

function contents(path, mend,    text, line, word) {
  while ((getline line <path) > 0) {
    if (mend && line ~ /^#line / && line !~ /("vf\.w|\.ch)"$/ && split(line, word, " "))
      line = "#line " word[2] " \"epxsim.w\""
    text = text line "\n"
  }
  close(path)
  return text
}

BEGIN {
  for (k = 1; k < ARGC; k++) {
    fresh = contents("new/" ARGV[k], 1)
    if (fresh != contents(ARGV[k], 0)) printf "%s", fresh >ARGV[k]
    close(ARGV[k])
  }
}
