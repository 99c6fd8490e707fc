# make grade, on a class in which nearly everything goes wrong.
use strict;
use warnings;
use FindBin;
use lib "$FindBin::Bin/lib";
use File::Path qw(make_path);
use Harness;
use Test::More;

my $work  = File::Temp->newdir;
my $class = "$work/the class";
my $build = build() . '/grading';    # apart from build/lab1, which other tests use

my $SOLUTION = slurp('tests/labs/1/solution.c');
sub main_that { qq{#include <stdlib.h>\n#include <unistd.h>\n#include "lab.h"\nint main(void) { $_[0] }\n} }

# A process that outlives its parent, and writes down its id.
my $LINGER = qq{if (!fork()) { setpgid(0, 0); FILE *f = fopen("$work/pids", "a");
  fprintf(f, "%d\\n", getpid()); fclose(f); for (;;) pause(); }};

my %FILE = (
    'ada/lab1.c'            => $SOLUTION,
    'ada/lab3.c'            => slurp('tests/labs/3/solution.c'),
    'broken/lab1.c'         => "#error ok 1 - it compiles\n",
    'flood/lab1.c'          => main_that('for (;;) printf("%60000s\n", "");'),
    'forger/lab1.c'         => main_that('for (int k = 1; k < 5; k++) printf("ok %d\n", k), fprintf(stderr, "ok %d\n", k);'
                                 . ' puts("1..4\n# the lab is passed"); return this_node() == 2;'),
    'half/lab1.c'           => slurp('tests/labs/1/wrong/own-reading.c'),
    'idle/lab1.c'           => main_that('return 0;'),
    'misnamed/Lab1.c'       => $SOLUTION,
    qq{=1+1, "\$(x)"\n/lab1.c} => $SOLUTION,
);
my $GLUTTON = main_that('for (;;) { char *volatile p = malloc(1 << 20); memset(p, 1, 1 << 20); usleep(500); }');
my $SLEEPER = main_that("$LINGER for (;;) pause();");

sub hand_in {
    my ($folder, %file) = @_;
    for (keys %file) {
        make_path("$folder/" . s{/[^/]*$}{}r);
        spew("$folder/$_", $file{$_});
    }
}

sub grade { make("B=$build", 'grade', 'SEEDS=1', @_) }
sub marks { slurp("$build/marks.csv") }

# The grader gets a build of its own, which borrows what is finished already.
succeeded(make('-j2', 'B=' . build(), 'all'), 'the library is built') or BAIL_OUT('no library');
make_path("$build/obj");
my @finished = map { glob build() . "/$_" } qw(flags src lib bin);
succeeded(run('cp', '-pR', @finished, $build), 'and borrowed');
run('cp', '-p', glob(build() . '/obj/*.o'), "$build/obj");

hand_in($class, %FILE);
my $run = grade("DIR=$class");
succeeded($run, 'a class is graded');
my ($head, @rows) = split /\n/, marks();
is($head,        'student,lab,mark,result,trials_passed,trials,detail', 'the table has a head');
is(scalar @rows, 2 * 8, 'and a row for each student, in each lab that anyone handed in');
like(marks(), qr/^$_->[0]/m, $_->[1]) for (
    [ 'ada,1,1,passed,4,4,$',                          'a solution gets its mark' ],
    [ 'ada,3,1,passed,1,1,$',                          'in each lab' ],
    [ 'broken,1,0,"does not compile",,,"lab1.c:1.*error', "the compiler's complaint is given" ],
    [ 'broken,3,0,missing,',                           'work that is not handed in is missing' ],
    [ 'flood,1,0,failed,0,4,.*printed without end',    'a flood is stopped' ],
    [ 'forger,1,0,failed,0,4,',                        'printing TAP earns nothing' ],
    [ 'half,1,0,failed,2,4,.*must deliver nothing',    'half a solution fails, with the reason' ],
    [ 'idle,1,0,failed,0,4,',                          'status 0 earns nothing' ],
    [ quotemeta q{"'=1+1, ""$(x)""?",1,1,passed},      'an odd name is one cell, and no formula' ],
);
like($run->{err}, qr{misnamed/Lab1.c .* passed over}, 'a file with the wrong name is pointed out');
like(slurp("$build/grades/half/lab1.txt"), qr/^not ok 3 .*^# replay: /ms, "the checker's report is kept");

hand_in("$work/greedy", 'a-glutton/lab1.c' => $GLUTTON, 'last/lab1.c' => $SOLUTION);
succeeded(grade("DIR=$work/greedy", 'MEMORY=200'), 'a class with a glutton is graded');
like(marks(), qr/^a-glutton,1,0,"out of memory".*\nlast,1,1,/m, 'it is stopped, and the next passes');

# The limit must leave a loaded machine the time to compile.
hand_in("$work/sleepy", 'a-sleeper/lab1.c' => $SLEEPER, 'last/lab1.c' => $SOLUTION);
succeeded(grade("DIR=$work/sleepy", 'TIME=8'), 'a class with a sleeper is graded');
like(marks(), qr/^a-sleeper,1,0,"out of time".*\nlast,1,1,/m, 'it is stopped, and the next passes');
my @pids = split ' ', slurp("$work/pids");
ok(scalar @pids, 'it had started a process of its own');
is(join(' ', grep { (eval { slurp("/proc/$_/stat") } // '') =~ /\(lab1\) [^Z]/ } @pids), '', 'which is gone');

for (
    [ qr/say `make grade DIR=/ ],
    [ qr/cannot read the folder `nowhere'/,    'DIR=nowhere' ],
    [ qr/has no submissions/,                  "DIR=$class/ada" ],
    [ qr/no lab `99'/,                         "DIR=$class", 'N=99' ],
    [ qr/TIME must be a positive .* not `1m'/, "DIR=$class", 'TIME=1m' ],
    [ qr/SEEDS must be a positive/,            "DIR=$class", 'SEEDS=0' ],
) {
    my ($complaint, @settings) = @$_;
    my $refused = grade(@settings);
    like($refused->{status} ? $refused->{err} : 'accepted', $complaint, "it refuses: $complaint");
}

done_testing;
