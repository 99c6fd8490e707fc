# Farms whose nodes are all running: what they decide, and how they are driven.
use strict;
use warnings;
use FindBin;
use lib "$FindBin::Bin/lib";
use Harness;
use Test::More;

checks('the constants of 1997', run(program('constants')), 1);

scenario('farm', 'masking', $_) for 1 .. 16;
scenario('farm', 'sizes',   $_) for 3, 16;
scenario('farm', $_, 5) for qw(rules placement abstaining);
scenario('farm', $_, 3) for qw(strings many-farms threads);

scenario('control', $_, 3) for qw(
  copying builders output remote-output closing reopening early-reset
  uneven-pace far-ahead
);

scenario('allocations', 'rounds', 3);

done_testing;
