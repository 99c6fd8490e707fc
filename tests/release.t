# The last commit, as a stranger gets it: cloned from a URL, installed, used and
# uninstalled.  The tarball is left to `make distcheck`.
use strict;
use warnings;
use FindBin;
use lib "$FindBin::Bin/lib";
use Harness;
use Test::More;
use File::Find qw(find);
use File::Temp qw(tempdir);

plan skip_all => 'this is not a git checkout, so there is nothing to clone' if !-e '.git';

my $work   = tempdir(CLEANUP => 1);
my $clone  = "$work/clone";
my $prefix = "$work/prefix";

delete @ENV{ grep {/^GIT_/} keys %ENV };
delete @ENV{qw(B BASE OPTIONS SANITIZE CHANGES DESTDIR BINDIR LIBDIR INCLUDEDIR MANDIR DOCDIR LD_LIBRARY_PATH)};
$ENV{PKG_CONFIG_PATH} = "$prefix/lib/pkgconfig";

sub in_clone   { make('-C', $clone, '-j2', 'CFLAGS=-O0', "PREFIX=$prefix", @_) }
sub pkg_config { split ' ', run('pkg-config', @_)->{out} }

# The paths under a directory for which a test of $_ holds.
sub under {
    my ($top, $wanted, @paths) = @_;
    find(sub { push @paths, $File::Find::name =~ s{^\Q$top\E/}{}r if $wanted->() }, $top);
    return [ sort @paths ];
}
sub files_under { under($_[0], sub { !-d }) }

succeeded(run(qw(git clone --quiet), 'file://' . root(), $clone), 'git clone') or die "no clone\n";
my ($version, $major) = slurp("$clone/Makefile") =~ /^VERSION *:= *((\d+)\S*)/m;

my $umask = umask 077;
succeeded(in_clone('install'), 'make install') or die "nothing was installed\n";
umask $umask;
is_deeply(under($prefix, sub { ~(stat)[2] & (-x _ ? 5 : 4) }), [], 'all can read it, whatever the umask');
is(run('git', '-C', $clone, qw(status --porcelain))->{out}, '', 'git sees nothing that was made');
my $installed = files_under($prefix);

# What is installed must stand without the checkout.
rename $clone, "$work/away" or die $!;
chdir $work or die $!;

sub votes_42 {
    my ($name, $source, @command) = @_;
    unlink 'first';
    spew('first.c', $source);
    my ($cc, @flags) = @command;
    succeeded(run($cc, qw(-Wall -Wextra -Werror first.c -o first), @flags), "$name: compiles") or return;
    my $run = run("$prefix/bin/epxrun", qw(-n 3 ./first));
    is("$run->{status}: @{[ $run->{out} =~ /the vote is (\S+)$/mg ]}", '0: 42 42 42', "$name: votes");
}

subtest "the README's example" => sub {
    my ($example) = slurp('away/README.md') =~ /^```c\n(.*?)^```/ms;
    for my $cc (qw(gcc clang)) {
        votes_42("$cc, shared", $example, $cc, pkg_config(qw(--cflags --libs vf)));
        like(run(qw(readelf -d first))->{out}, qr/NEEDED.*\[libvf\.so\.$major\]/, 'it needs the soname');
        votes_42("$cc, static", $example, $cc, '-static', pkg_config(qw(--static --cflags --libs vf)));
        unlike(run(qw(readelf -d first))->{out}, qr/NEEDED/, 'it needs nothing');
    }
    votes_42('as C++', $example, qw(g++ -pedantic), pkg_config(qw(--cflags --libs vf)));
};

subtest versions => sub {
    for my $name (qw(vf epxsim)) {
        like(run(qw(readelf -d), "$prefix/lib/lib$name.so")->{out},
            qr/SONAME.*\[lib$name\.so\.$major\]/, "lib$name has a versioned soname");
        is(readlink "$prefix/lib/lib$name.$_", "lib$name.so.$version", "lib$name.$_ is a link") for 'so', "so.$major";
        is_deeply([ pkg_config('--modversion', $name) ], [$version], "$name.pc");
    }
    for my $tool (qw(epxrun vfvote)) {
        my $run = run("$prefix/bin/$tool", '--version');
        like("$run->{status} $run->{out}", qr/^0 $tool .*\Q$version\E\n\z/, "$tool --version");
    }
};

subtest 'vfvote runs its versions' => sub {
    symlink "$prefix/bin/vfvote", 'linked' or die $!;
    for my $path ("$prefix/bin/vfvote", './linked') {
        my $run = run($path, map { ('-c', "echo $_") } 41, 42, 42);
        is("$run->{status} $run->{out}", "1 42\n", 'with no help from PATH') or diag($run->{err});
    }
};

# The tokens of a C file, and the ends of its directives.
sub tokens {
    my $text = slurp($_[0]) =~ s/\\\n//gr =~ s{/\*.*?\*/}{ }gsr =~ s/^#line .*//mgr =~ s/^\s*#.*\K/ \$/mgr;
    return join "\n", $text =~ /"[^"\n]*"|\w+|\S/g;
}

subtest 'the headers' => sub {
    my @headers = @{ files_under("$prefix/include") };
    my @cflags  = pkg_config(qw(--cflags vf));
    my @alone;
    for my $header (@headers) {
        my $name = $header =~ s{^epxsim/}{}r;
        my $text = slurp("$prefix/include/$header");
        unlike($text, qr{^#line|/\*:?\d+:?\*/|@|\\[a-z.]|\|\w+\|}m, "$name has no marks of CWEB or TeX");
        my @bodies = $text =~ /^(?:typedef |enum |struct )[^\n}]*\{[^\n}]*\n(.*?)^\}/msg;
        is(join('', map {/^(?:[^\s#].*\n)/mg} @bodies), '', "$name is indented") if @bodies;
        my $tangled = $name =~ m{^epx/|^sys/(?:link|logerror|thread|sys_rpc)\.h} ? 'sys-root.h' : $name =~ tr{/}{-}r;
        ok(tokens("$prefix/include/$header") eq tokens("away/build/src/$tangled"),
            "$name has the tokens that the libraries were built with");
        push @alone, ($name =~ tr{/}{-}r) . '.c';
        spew($alone[-1], "#include <$name>\n" x 2 . "extern int something;\n");
    }
    like(slurp("$prefix/include/vf.h"), qr/^typedef struct \{\n  \w/m, 'vf.h keeps its layout');
    succeeded(run(@$_, qw(-pedantic -Wall -Wextra -Werror -fsyntax-only), @cflags, @alone), "each compiles alone: @$_")
      for [qw(gcc -std=c99)], [qw(clang -std=c99)], [qw(g++ -x c++ -std=c++11)], [qw(clang++ -x c++ -std=c++17)];
};

subtest 'the man pages' => sub {
    local @ENV{qw(MANPATH MANWIDTH)} = ("$prefix/share/man", 80);
    my %page;
    for ([ 1, 'epxrun' ], [ 1, 'vfvote' ], [ 3, 'vf' ]) {
        my $run = run(qw(man --warnings=w), @$_);
        is("$run->{status} $run->{err}", '0 ', "man @$_ has no warnings");
        like($run->{out}, qr{\Q$prefix\E/share/doc/voting-farm/vf\.pdf.*\Q$version\E}s, 'it gives the manual and the version');
        $page{ $_->[1] } = $run->{out};
    }
    my $option = qr/(?<![\w-])(--[a-z][a-z-]*|-[a-z])\b/;
    for my $tool (qw(epxrun vfvote)) {
        my $run = run("$prefix/bin/$tool", '--help');
        like("$run->{status} $run->{err}$run->{out}", qr/^0 usage: $tool /, "$tool --help");
        my %helped    = map { $_ => 1 } $run->{out} =~ /$option/g, '--help', '--version';
        my %described = map { $_ => 1 } ($page{$tool} =~ /^OPTIONS\n(.*?)^\S/ms)[0] =~ /$option/g;
        is_deeply([ sort keys %described ], [ sort keys %helped ], 'has the same options as the page');
    }
    my %declared = map { $_ => 1 } map { slurp("$prefix/include/$_.h") =~ /\w+/g } qw(vf vf_voter vf_rules);
    is(join(' ', grep { !$declared{$_} } $page{vf} =~ /\bVF[ABO]?_\w+/g), '', 'vf(3) names only what exists');
    votes_42('its example', $page{vf} =~ /^EXAMPLES\n(.*?)^\S/ms, 'cc', pkg_config(qw(--cflags --libs vf)));
};

chdir root() or die $!;
rename "$work/away", $clone or die $!;

subtest 'make help' => sub {
    my $help = in_clone('help')->{out};
    like($help, qr/^  make $_ +\w/m, "lists $_")
      for qw(setup all demo test manual install uninstall dist distcheck clean help);
};

subtest 'staging, with the manual' => sub {
    my $stage = "$work/a packager's stage";
    spew("$clone/build/vf.pdf", '%PDF');
    succeeded(in_clone('install', "DESTDIR=$stage"), 'DESTDIR may have spaces and quotes');
    is_deeply(files_under("$stage$prefix"), [ sort @$installed, 'share/doc/voting-farm/vf.pdf' ],
        'the same files, and the manual now that it is made');
    succeeded(in_clone('uninstall', "DESTDIR=$stage"), 'make uninstall');
    is_deeply(under($stage, sub { !-d || /^(epxsim|voting-farm)$/ }), [], 'empties the stage');
    is_deeply(files_under($prefix), $installed, 'and only the stage');
};

# This ldconfig covers one directory, and notes when it is asked to renew its cache.
subtest ldconfig => sub {
    spew("$work/ldconfig", qq{if [ \$# = 0 ]; then echo >>$work/renewed; else echo '$work/covered/lib: (from here)'; fi\n});
    for (
        [ 'for a directory that it covers, if we are root', $> == 0, 'install', "PREFIX=$work/covered" ],
        [ 'not when staging', 0, 'install', 'PREFIX=/covered', "DESTDIR=$work" ],
        [ 'again on removal', $> == 0, 'uninstall', "PREFIX=$work/covered" ],
        [ 'not for another directory', 0, 'install' ],
    ) {
        my ($name, $expected, @arguments) = @$_;
        my $status = in_clone("LDCONFIG=sh $work/ldconfig", @arguments)->{status};
        is("$status " . unlink("$work/renewed"), '0 ' . ($expected ? 1 : 0), $name);
    }
};

subtest 'make uninstall' => sub {
    my @others = qw(bin/other include/other.h lib/libvfother.so);
    spew("$prefix/$_", '') for @others;
    succeeded(in_clone('clean'), 'after make clean');
    succeeded(in_clone('uninstall'), $_) for 'succeeds', 'twice';
    is_deeply(under($prefix, sub { !-d || /^(epxsim|voting-farm)$/ }), \@others, "leaves only other people's files");
    ok(!-e "$clone/build", 'and builds nothing');
};

done_testing;
