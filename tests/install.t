# What a user gets from `make install`: the files, the names that the libraries
# export, and programs built far from the checkout with pkg-config alone.
use strict;
use warnings;
use FindBin;
use lib "$FindBin::Bin/lib";
use Harness;
use Test::More;
use File::Find qw(find);
use File::Temp qw(tempdir);

my $work   = tempdir(CLEANUP => 1);
my $prefix = "$work/prefix";

# A sanitized library needs a sanitized program.
my @sanitize = slurp(build() . '/flags') =~ /(-fsanitize=\S+)/;

delete @ENV{qw(BINDIR LIBDIR INCLUDEDIR MANDIR LD_LIBRARY_PATH)};
$ENV{PKG_CONFIG_PATH} = "$prefix/lib/pkgconfig";

# With -o FORCE, the build under test is installed as it is, whatever its flags.
sub install { make('B=' . build(), qw(-o FORCE install), @_) }

sub files_under {
    my ($top, @files) = @_;
    find(sub { push @files, $File::Find::name =~ s{^\Q$top\E/}{}r if !-d }, $top);
    return [ sort @files ];
}

sub pkg_config { split ' ', run('pkg-config', @_)->{out} }

# Compiles the text as $work/NAME.c, in that directory.
sub compile {
    my ($name, $text, @flags) = @_;
    spew("$work/$name.c", $text);
    chdir $work or die "$work: $!";
    my $run = run(split(' ', $ENV{CC} // 'cc'),
        @sanitize, '-Werror=implicit-function-declaration', '-o', $name,
        "$name.c", @flags);
    chdir root() or die $!;
    return succeeded($run, "$name.c compiles");
}

sub run_installed {
    my ($name, $nodes) = @_;
    my $run = run("$prefix/bin/epxrun", '-n', $nodes, "$work/$name");
    succeeded($run, "$name runs on $nodes nodes");
    return [ sort split /\n/, $run->{out} ];
}

succeeded(install("PREFIX=$prefix", 'DESTDIR='), 'make install, with PREFIX')
  or die "nothing was installed\n";
ok(-e "$prefix/$_", "$_ is installed") for qw(
  bin/epxrun include/vf.h include/vf_rules.h lib/libvf.a lib/libvf.so
  lib/libepxsim.a lib/libepxsim.so lib/pkgconfig/vf.pc lib/pkgconfig/epxsim.pc
);
ok(!-e "$prefix/include/sys", "the old headers do not hide the system's");

subtest DESTDIR => sub {
    succeeded(install("PREFIX=$work/final", "DESTDIR=$work/stage"), 'installs');
    ok(!-e "$work/final", 'nothing goes to PREFIX itself');
    is_deeply(files_under("$work/stage$work/final"), files_under($prefix),
        'the same files are staged');
    my $pc = slurp("$work/stage$work/final/lib/pkgconfig/vf.pc");
    like($pc, qr{^prefix=\Q$work\E/final$}m, 'pkg-config is told of PREFIX');
    unlike($pc, qr{\Q$work\E/stage}, 'and not of DESTDIR');
};

my %epx_names = map { $_ => 1 } qw(
  GetGlobId AbortServer ConnectLink MakeLink GetLink LocalLink BreakLink
  StopLink SendLink RecvLink ReceiveOption TimeAfterOption Select SelectList
  CondSelect CondSelectList TimeNow TimeNowHigh TimeNowLow TimeWait TimeWaitHigh
  TimeWaitLow CreateThread StartThread WaitThread InitSem Wait Signal TestWait
  TimeAfterOptionHigh TimeAfterOptionLow LogError
  ConnectServer BreakServer Set_Phase RTC_CreateLThread link2server
);
my %declared = map { $_ => 1 }
  map { slurp("$prefix/include/$_") =~ s{/\*.*?\*/}{}gsr =~ /\w+/g }
  @{ files_under("$prefix/include") };

# No header of ours declares these: the reserved name by which the libraries
# reach each old call, and the system's sleeps, which follow the virtual clock.
my %reserved = map { ("EPX_$_" => 1) } keys %epx_names;
my %sleeps   = map { $_ => 1 } qw(sleep usleep nanosleep);

# Given a name, and the letter that nm has for it.
my %may_export = (
    libvf     => sub { $declared{ $_[0] } && $_[0] =~ /^VFO?_|^dstrcmp$/ },
    libepxsim => sub {
        my ($name, $kind) = @_;
        return $kind eq 'W' if $sleeps{$name};
        return $reserved{$name} || $declared{$name} && ($name =~ /^EPX_/ || $epx_names{$name});
    },
);

for my $library (sort keys %may_export) {
    for ([ "$library.a", '-g' ], [ "$library.so", '-D' ]) {
        my ($file, $option) = @$_;
        my %kind = reverse run('nm', $option, '--defined-only', "$prefix/lib/$file")
          ->{out} =~ /^[0-9a-f]+ (\w) (?!__odr_asan)(\S+)$/mg;
        cmp_ok(scalar keys %kind, '>', 20, "$file exports names");
        is(join(' ', grep { !$may_export{$library}->($_, $kind{$_}) } sort keys %kind),
            '', "$file exports only public ones");
    }
    like(run(qw(readelf -d), "$prefix/lib/$library.so")->{out},
        qr/FLAGS_1.*NODELETE/, "$library.so outlasts a dlclose, as its threads do");
}

my @vf     = pkg_config(qw(--cflags --libs vf));
my @epxsim = pkg_config(qw(--cflags --libs epxsim));

# Each library, as an archive, in place of its -l option.
sub statically {
    return map { /^-l(vf|epxsim)$/ ? "$prefix/lib/lib$1.a" : $_ }
      pkg_config(qw(--static --cflags --libs), @_);
}

sub try_farm {
    my ($name, $sizes, @flags) = @_;
    compile($name, slurp('tests/legacy/farm.c'), '-std=gnu89', @flags) or return;
    is_deeply(run_installed($name, $_),
        [ sort map {"node $_: 300 right"} 0 .. $_ - 1 ], 'every vote is right')
      for @$sizes;
}

sub try_ring {
    my ($name, $sizes, @flags) = @_;
    compile($name, slurp('tests/legacy/ring.c'), '-std=gnu89', @flags) or return;
    for my $n (@$sizes) {
        my @lines = map {"node $_: 803 calls"} 0 .. $n - 1;
        is_deeply(run_installed($name, $n),
            [ sort @lines, 'token ' . 200 * $n * ($n + 1) / 2 ],
            'the token and the counts are right');
    }
}

subtest 'a program of 1997' => sub {
    try_farm('farm',        [ 3, 16 ], @vf);
    try_farm('farm-static', [3],       statically('vf'));
};

subtest 'an old EPX program' => sub {
    try_ring('ring',        [ 3, 16 ], @epxsim);
    try_ring('ring-static', [3],       statically('epxsim'));
};

subtest 'the old headers' => sub {
    my %system = (
        select => 'fd_set set; int (*call)() = select;',
        time   => 'struct itimerval timer; int (*call)() = gettimeofday;',
        sem    => 'struct sembuf operation; int (*call)() = semop;',
    );
    for my $header (qw(root link logerror thread sys_rpc select time sem)) {
        my $text = "#include <sys/$header.h>\nbyte b; LinkCB_t *link;\n";
        compile($header, $text . ($system{$header} // '') . "\n",
            qw(-std=gnu89 -c), pkg_config(qw(--cflags epxsim)));
        compile("epx-$header", "#include <epx/$header.h>\nbyte b; LinkCB_t *link;\n",
            qw(-std=gnu89 -c), pkg_config(qw(--cflags epxsim)));
    }
};

subtest "the README's example" => sub {
    my ($example) = slurp('README.md') =~ /^```c\n(.*?)^```/ms;
    ok($example, 'is there') or return;
    compile('readme', $example, qw(-Wall -Wextra -Werror), @vf) or return;
    ok(scalar @{ run_installed('readme', 3) }, 'and prints its vote');
};

# The object file, in a default build, of a directory's largest tangled source.
sub largest_object {
    my ($source) = sort { -s $b <=> -s $a } glob build() . "/src/$_[0]-*.c";
    return $source =~ s{.*/([^/]+)\.c$}{build/obj/$1.o}r;
}

# In a copy of the webs, each line that returns a value is made to use an
# undeclared name that says where it stands.
subtest 'compiler errors' => sub {
    plan skip_all => 'the same on every build' if @sanitize;
    my $copy = tempdir(DIR => $work);
    succeeded(run(qw(cp -R Makefile .make), $copy), 'the build is copied');
    for my $web (qw(vf epxsim)) {
        my @lines = split /^/, slurp("$web.w");
        $lines[ $_ - 1 ] =~ s/^\s*return [^;@]+;$/return at_${web}_$_;/
          for 1 .. @lines;
        spew("$copy/$web.w", join '', @lines);
    }
    delete local @ENV{qw(B BASE CHANGES SANITIZE)};
    my $errors = make('-C', $copy, qw(-k CFLAGS=-O0),
        map { largest_object($_) } qw(vf epx epxrun))->{err};
    for my $web (qw(vf epxsim)) {
        my @errors = $errors =~ /^.* error: .*'at_${web}_\d+'/mg;
        ok(scalar @errors, "mistakes in $web.w are reported");
        is(join("\n", grep { !/\b$web\.w:(\d+):.*'at_${web}_\1'/ } @errors),
            '', 'each at its own line of the web');
    }
};

done_testing;
