# The defects of the original that can be put back, for errata.t and show.pl.
#
# NAME.ch begins with "Section N. The defect." and a line on what breaks it.
# Its row of errata.tsv names the test that is meant for it, one of:
#
#   test        options            case                  symptom
#   votes.tsv   the rule           the ballots           the wrong vote
#   sweeps.t    epxrun's options   the arguments         part of the complaint
#   another .t  epxrun's options   the scenario          part of the complaint
#
# Scenarios run under a seed here, so that a hang is reported as a deadlock.
package Errata;

use strict;
use warnings;
use Exporter qw(import);
use Harness;
use List::Util qw(first uniq);

our @EXPORT = qw(errata vote_case build_defective trial);

my $SEEDS = 20;
my @RULES = qw(exact majority median plurality weighted simple-majority average);

sub _table {
    my ($head, @rows) = map { [ split /\t/, $_, -1 ] } split /\n/, slurp($_[0]);
    return map { my %row; @row{@$head} = @$_; \%row } @rows;
}

sub errata {
    my @errata = _table('tests/errata/errata.tsv');
    for (@errata) {
        $_->{file} = "tests/errata/$_->{name}.ch";
        @$_{qw(section defect trigger)} = slurp($_->{file}) =~ /\ASection (\d+)\. (.+)\n(.+)/
          or die "$_->{file} has no head comment\n";
    }
    return @errata;
}

sub vote_case {
    my ($erratum) = @_;
    return (first { $_->{algorithm} eq $erratum->{options} && $_->{ballots} eq $erratum->{case} }
          _table('tests/votes.tsv')) // die "votes.tsv has no case for $erratum->{name}\n";
}

# Returns the run of make, and the path of the test program with the defect.
# All errata are tangled in one directory, where only the files that differ
# from the last one's are compiled again.
sub build_defective {
    my ($erratum) = @_;
    my ($dir, $path) = map { build() . "/errata/$_" } 'farm', $erratum->{name};
    my $target = "$dir/tests/$erratum->{program}";
    my $made = make('-j2', "--assume-new=$erratum->{file}", "B=$dir", 'BASE=' . build(),
        "CHANGES=$erratum->{file}", 'CFLAGS=-O0 -g', $target);
    $made->{status} or rename $target, $path or die "$path: $!\n";
    return ($made, $path);
}

# Votes are compared to the 15 digits that votes.tsv has.
sub _vote {
    my ($erratum, $path) = @_;
    my $case    = vote_case($erratum);
    my $rule    = first { $RULES[$_] eq $case->{algorithm} } 0 .. $#RULES;
    my @command = ($path, $rule, @$case{qw(epsilon scaling)}, split ' ', $case->{ballots});
    my $run     = run(@command);
    my $vote    = $run->{status} ? "status $run->{status}" : $run->{out} =~ s/\n//r;
    $vote = sprintf '%.15g', $vote if $vote =~ /^-?\d/;
    return { passed => $vote eq $case->{vote}, gives => [$vote], replay => \@command };
}

sub _under_epxrun {
    my ($erratum, $path, @seeds) = @_;
    return (build() . '/bin/epxrun', (map {tr/,/ /r} split ' ', $erratum->{options}),
        @seeds, $path, split ' ', $erratum->{case});
}

# What went wrong in a run, with each failed check once, however many nodes made it.
sub _complaints {
    my ($run) = @_;
    my @lines   = split /\n/, $run->{out};
    my %figures = map {/^# \[\d+\] (.*): (got .*)/} reverse @lines;
    my @failed  = map { /^not ok \[\d+\] (.*)/ ? $1 : () } @lines;
    return uniq((map { "failed: $_" . ($figures{$_} ? " ($figures{$_})" : '') } @failed),
        (grep {/broken promise/} @lines),
        grep { !/^node \d+ returned 1$/ } map {s/^epxrun: //r} split /\n/, $run->{err});
}

sub _scenario {
    my ($erratum, $path, $seed) = @_;
    my @command = _under_epxrun($erratum, $path, '--seed', $seed);
    my $run     = run(@command);
    my $checks  = () = $run->{out} =~ /^ok /mg;
    my $passed  = $run->{status} == 0 && $checks > 0;
    my @gives   = $passed ? "all $checks checks pass" : _complaints($run);
    return { passed => $passed, gives => \@gives, replay => \@command, seed => $seed };
}

# A sweep that fails is told by its first bad seed.
sub _sweep {
    my ($erratum, $path) = @_;
    my @command = _under_epxrun($erratum, $path, '--sweep', "1..$SEEDS");
    my $run     = run(@command);
    return _scenario($erratum, $path, $1) if $run->{out} =~ /^not ok (\d+)/m;
    my @gives = $run->{status} ? _complaints($run) : "every promise is kept, for seeds 1 to $SEEDS";
    return { passed => $run->{status} == 0, gives => \@gives, replay => \@command };
}

# trial(ERRATUM, PATH) runs the erratum's test on the program at PATH.  It tells
# whether that {passed}, the lines that it {gives}, the words to {replay} it,
# and the {seed}, if there is one.
sub trial {
    my $test = $_[0]{test};
    return $test eq 'votes.tsv' ? _vote(@_) : $test eq 'sweeps.t' ? _sweep(@_) : _scenario(@_, 1);
}

1;
