# What the .t files share: running commands under a watchdog, reading the
# checks that C programs print (see programs/check.h), and testing other builds.
package Harness;

use strict;
use warnings;
use Cwd qw(abs_path);
use Exporter qw(import);
use File::Basename qw(dirname);
use File::Temp ();
use IO::Select;
use POSIX qw(WNOHANG _exit);
use TAP::Parser;
use Test::More;
use Time::HiRes qw(sleep time);

our @EXPORT = qw(root build program slurp spew run epxrun make start start_epxrun
  succeeded checks scenario test_variant);

my $ROOT = abs_path(dirname(__FILE__) . '/../..');
my %running;    # process groups to end if the test itself is cut short

our $PATIENCE = 60;    # seconds that the watchdog gives a command

# How scenario() runs a machine, given its size and epxrun's other arguments.
our $LAUNCH = sub { epxrun('-n', @_) };

$ENV{LC_ALL} = 'C';
$SIG{PIPE}   = sub { };
$SIG{$_}     = sub { exit 1 } for qw(INT TERM HUP);
END { kill KILL => -$_ for keys %running }

# The tests run in the root of the checkout, wherever they were started.
chdir $ROOT or die "$ROOT: $!";

sub root    { $ROOT }
sub build   { $ENV{VF_BUILD} // 'build' }
sub program { build() . "/tests/$_[0]" }

sub slurp {
    open my $file, '<', $_[0] or die "$_[0]: $!";
    local $/;
    return scalar(<$file>) // '';
}

sub spew {
    my ($path, $text, $mode) = @_;
    open my $file, '>', $path or die "$path: $!";
    print $file $text;
    close $file or die "$path: $!";
    chmod $mode, $path if $mode;
    return $path;
}

# start(COMMAND...) returns a run in the background.  Its methods follow.
sub start {
    my @command = @_;
    my $errors  = File::Temp->new;
    pipe my $child_in, my $in        or die "pipe: $!";
    pipe my $out,      my $child_out or die "pipe: $!";
    my $pid = fork // die "fork: $!";
    if (!$pid) {
        setpgrp;
        open STDIN,  '<&', $child_in  or _exit(126);
        open STDOUT, '>&', $child_out or _exit(126);
        open STDERR, '>>', "$errors"  or _exit(126);
        exec { $command[0] } @command or _exit(127);
    }
    $running{$pid} = 1;
    return bless {
        command  => "@command",
        pid      => $pid,
        deadline => time + $PATIENCE,
        stdin    => $in,
        stdout   => $out,
        stderr   => $errors,
        out      => '',
    };
}

# Appends to {out} what comes next; false at the end, or past the deadline.
sub _read_more {
    my ($run) = @_;
    my $left = $run->{deadline} - time;
    return $left > 0
      && IO::Select->new($run->{stdout})->can_read($left)
      && sysread $run->{stdout}, $run->{out}, 1 << 16, length $run->{out};
}

# $run->await(PATTERN) reads until a whole line of the output so far matches,
# and returns the captures, or nothing if no such line ever comes.
sub await {
    my ($run, $pattern) = @_;
    do {
        my @found = $run->{out} =~ /^$pattern\n/m;
        return wantarray ? @found : $found[0] if @found;
    } while ($run->_read_more);
    return;
}

# $run->feed(TEXT) writes to standard input.
sub feed {
    my ($run, $text) = @_;
    syswrite $run->{stdin}, $text;
    return $run;
}

# $run->finish waits for the end, and fills in {out}, {err} and {status}, which
# is 128 + N after signal N.  A hang or a sanitizer's report is a failed test,
# unless the report is only quoted in the diagnostics of another .t file.
sub finish {
    my ($run) = @_;
    close $run->{stdin};
    1 while $run->_read_more;
    my $ended;
    sleep 0.002
      until ($ended = waitpid $run->{pid}, WNOHANG) || time > $run->{deadline};
    if (!$ended) {
        kill KILL => -$run->{pid};
        waitpid $run->{pid}, 0;
    }
    $run->{status} = $? & 127 ? 128 + ($? & 127) : $? >> 8;
    $run->{err}    = slurp("$run->{stderr}");
    delete $running{ $run->{pid} };
    fail("ends in time: $run->{command}") if time > $run->{deadline};
    if ($run->{err} =~ /^(?!\s*#).*(?:Sanitizer|runtime error:)/m) {
        fail("no sanitizer complains: $run->{command}");
        diag($run->{err});
    }
    return $run;
}

sub run          { start(@_)->finish }
sub start_epxrun { start(build() . '/bin/epxrun', @_) }
sub epxrun       { start_epxrun(@_)->finish }

# Runs make, free of the make that may be running the tests.
sub make {
    delete local @ENV{qw(MAKEFLAGS MFLAGS MAKELEVEL)};
    local $PATIENCE = 900;
    return run($ENV{MAKE} // 'make', @_);
}

sub _explain {
    my ($run) = @_;
    diag("$run->{command}\nended with status $run->{status}\n$run->{err}");
    return 0;
}

# succeeded(RUN, NAME) tests that the status was 0.
sub succeeded {
    my ($run, $name) = @_;
    local $Test::Builder::Level = $Test::Builder::Level + 1;
    return is($run->{status}, 0, $name) || _explain($run);
}

# Sorts a program's output into checks, by their text; notes; the nodes whose
# last line counts exactly the checks that we saw; and everything else.
sub _parse {
    my ($out) = @_;
    my (@names, %failures, %count, @complete, @notes, @stray);
    for (split /\n/, $out) {
        if (my ($not, $node, $name) = /^(not )?ok \[(\d+)\] (.*)/) {
            push @names, $name if !$failures{$name};
            push @{ $failures{$name} }, $not ? $node : ();
            $count{$node}++;
        }
        elsif (/^end \[(\d+)\] (\d+)$/) {
            push @complete, $1 if $2 == ($count{$1} // 0);
        }
        elsif (/^# /) { push @notes, $_ }
        else          { push @stray, $_ }
    }
    return (\@names, \%failures, \@complete, \@notes, \@stray);
}

# checks(NAME, RUN, NODES) makes a subtest of the checks that a finished run
# printed.  Every node must reach its end, but for those in lost => [...];
# the run must have the given status => N, or else 0.
sub checks {
    my ($title, $run, $nodes, %expect) = @_;
    my %lost = map { $_ => 1 } @{ $expect{lost} // [] };
    my ($names, $failures, $complete, $notes, $stray) = _parse($run->{out});
    local $Test::Builder::Level = $Test::Builder::Level + 1;
    my $passed = subtest $title => sub {
        ok(scalar @$names, 'something is checked');
        ok(!@{ $failures->{$_} }, $_) || diag("on node @{ $failures->{$_} }")
          for @$names;
        is_deeply(
            [ sort { $a <=> $b } @$complete ],
            [ grep { !$lost{$_} } 0 .. $nodes - 1 ],
            'the nodes reach their end, and all their checks were seen'
        );
        is("@$stray", '', 'nothing else is printed');
        is($run->{status}, $expect{status} // 0, 'exit status');
    };
    diag(join "\n", @$notes) if !$passed && @$notes;
    return $passed || _explain($run);
}

# scenario(PROGRAM, NAME, NODES) runs one scenario of a program and takes its
# checks.  Options for epxrun come from options => [...] and $EPXRUN_OPTIONS.
sub scenario {
    my ($program, $name, $nodes, %expect) = @_;
    my @options =
      (split(' ', $ENV{EPXRUN_OPTIONS} // ''), @{ $expect{options} // [] });
    my $run = $LAUNCH->($nodes, @options, program($program), $name);
    local $Test::Builder::Level = $Test::Builder::Level + 1;
    checks(join(' ', $name, '-n', $nodes, @options), $run, $nodes, %expect);
    return $run;
}

# Older sanitizers cannot map their memory when addresses are very random.
sub _fixed_addresses {
    return run(qw(setarch -R true))->{status} == 0 ? qw(setarch -R) : ();
}

sub _replay {
    my ($run) = @_;
    my $parser = TAP::Parser->new({ tap => $run->{out} || "\n" });
    while (my $line = $parser->next) {
        ok($line->is_ok, $line->description =~ s/^- //r) if $line->is_test;
    }
    ok($parser->is_good_plan, 'the file runs to its end');
    succeeded($run, 'the file passes');
}

# test_variant(NAME, { VARIABLE => VALUE }, FILE...) builds $VF_BUILD/NAME with
# those make variables, and runs the .t files on that build as subtests.
sub test_variant {
    my ($name, $variables, @files) = @_;
    local $ENV{VF_BUILD} = build() . "/$name";
    my @settings = map { "$_=$variables->{$_}" } sort keys %$variables;
    my $made = make('-j2', 'B=' . build(), @settings, 'testable');
    succeeded($made, "$name: builds with @settings") or return;
    local @ENV{ keys %$variables } = values %$variables;    # for their own makes
    my @wrapper = $variables->{SANITIZE} ? _fixed_addresses() : ();
    local $PATIENCE = 900;
    for my $file (@files) {
        my $run = run(@wrapper, $^X, "tests/$file");
        subtest "$name: $file" => sub { _replay($run) };
    }
}

1;
