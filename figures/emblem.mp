% The emblem of the title page: seven voters, of whom two dissent.
input style

beginfig(1);
  path voter[];
  def faulty(expr k) = ((k = 2) or (k = 6)) enddef;
  for k = 0 upto 6: voter[k] = disc(88 dir(90 + 360k/7), 24); endfor
  for k = 1 upto 6:
    for j = 0 upto k - 1:
      if faulty(j) or faulty(k): draw between(voter[j], voter[k]) dashes withcolor grey;
      else: farmlink(voter[j], voter[k]); fi
    endfor
  endfor
  for k = 0 upto 6:
    fill voter[k] withcolor if faulty(k): white else: paleblue fi;
    draw voter[k] withpen thick withcolor if faulty(k): rust else: blue fi;
  endfor
endfig;
end
