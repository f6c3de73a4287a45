//! Where `compile -o`, `--trace` and `--report` write, as a shell's user sees it.

#![cfg(target_os = "linux")]

mod support;

use support::{Folder, Ran, feed};

/// Each command that writes a file, up to the file's name.
const WRITERS: &[&str] = &[
    "compile p.lsp -o",
    "simulate p.lsp -j 20 --trace",
    "simulate p.lsp -j 2 --report",
];

/// `write FILE` is the command under test, which prints nothing else, and `wanted` has what it
/// writes. `refused FILE WORDS` checks that it fails with those words, and `has FILE PARTS...` that
/// a file holds just those parts. Root is made to obey the modes of files.
const PRELUDE: &str = r#"
    set -e
    [ "$(id -u)" != 0 ] || plain='setpriv --bounding-set=-dac_override'
    tlisp() { $plain "$TLISP" "$@"; }
    write() { tlisp $WRITER "$1"; }
    refused() {
        if why=$(write "$1" 2>&1 >&9); then exit 3; fi 9>&1
        case $why in *"$2"*) ;; *) echo "$why" >&2; exit 4;; esac
    }
    has() { file=$1; shift; cat "$@" | cmp - "$file"; }
    echo "(list '($(seq 1000)))" > p.lsp
    echo earlier > earlier
    write wanted
"#;

fn shell(writer: &str, script: &str) -> Ran {
    let folder = Folder::new();
    let mut shell = support::piped("sh", ["-c", &format!("{PRELUDE}\n{script}")]);
    shell
        .current_dir(folder.path())
        .env("TLISP", env!("CARGO_BIN_EXE_tlisp"))
        .env("WRITER", writer);
    feed(&mut shell, "")
}

#[track_caller]
fn holds_for_all(script: &str) {
    for writer in WRITERS {
        let ran = shell(writer, script);
        assert_eq!(ran.status, Some(0), "{writer}: {script}\n{ran:?}");
    }
}

#[test]
fn a_trace_on_standard_output_follows_the_log_and_the_programs_output() {
    let script = "echo '(print 42)' > p.lsp; cp earlier log; tlisp run p.lsp --trace /dev/stdout >> log; cat log";
    let log = shell(WRITERS[0], script).stdout;
    assert!(
        log.starts_with("earlier\n42\n{\"traceEvents\"") && log.ends_with("]}\n"),
        "{log}"
    );
}

#[test]
fn standard_output_is_written_through_under_any_name() {
    holds_for_all(
        "ln -s /dev/stdout link; touch log; ln log twin
         for name in /dev/stdout /dev/fd/1 /proc/self/fd/1 /proc/thread-self/fd/1 link log twin; do
             cp earlier log; write $name >> log; has log earlier wanted
             { cat earlier; write $name; cat earlier; } > log; has log earlier wanted earlier
         done
         write /dev/stdout | cmp - wanted",
    );
}

#[test]
fn any_descriptor_is_written_at_its_own_position() {
    holds_for_all(
        "for name in /dev/fd/7 /proc/self/fd/7; do
             cp earlier log; write $name 7>> log; has log earlier wanted
             { cat earlier >&7; write $name; cat earlier >&7; } 7> log; has log earlier wanted earlier
             write $name 7>&1 | cmp - wanted
             refused $name 'descriptor 7 is not open' 7>&-
             cp earlier log; refused $name 'only for reading' 7< log; has log earlier
         done
         exec 7> gone 8< gone; rm gone; write /dev/fd/7; cmp - wanted <&8",
    );
}

#[test]
fn standard_error_keeps_what_it_has() {
    holds_for_all(
        "for name in /dev/stderr log; do
             cp earlier log; write $name 2>> log
             head -n 1 log | cmp - earlier; tail -c $(wc -c < wanted) log | cmp - wanted
         done",
    );
}

#[test]
fn pipes_and_devices_stay_what_they_are() {
    holds_for_all(
        "mkfifo pipe; cat pipe > got & write pipe; wait; has got wanted; test -p pipe
         write /dev/null
         refused /dev/full 'No space left'",
    );
}

#[test]
fn symbolic_links_are_followed_and_stay() {
    holds_for_all(
        "mkdir far; ln -s far/next link; ln -s end far/next
         write link; has far/end wanted
         cp earlier far/end; write link; has far/end wanted
         test -L link; test -L far/next
         ln -s loop loop; refused loop 'symbolic links'
         ln -s no/folder lost; refused lost 'No such file'; test -L lost
         refused new/ directory; refused new/. directory; test ! -e new",
    );
}

#[test]
fn a_file_keeps_its_mode_its_owner_and_its_other_names() {
    holds_for_all(
        "for mode in 600 755 666 200; do
             cp earlier out; chmod $mode out; write out; test $(stat -c %a out) = $mode
             chmod 644 out; has out wanted
         done
         (umask 027; write new); test $(stat -c %a new) = 640
         if [ $(id -u) = 0 ]; then chmod 666 out; chown 12:34 out; write out; test $(stat -c %u:%g out) = 12:34; fi
         cp earlier short; ln short twin; write short; has twin wanted
         cat wanted wanted > short; write short; has twin wanted",
    );
}

#[test]
fn it_is_the_files_own_mode_that_allows_writing() {
    holds_for_all(
        "cp earlier out; chmod 444 out; refused out 'Permission denied'; has out earlier
         mkdir shut; cp earlier shut/out; chmod 555 shut
         write shut/out; has shut/out wanted
         refused shut/new 'Permission denied'; chmod 755 shut",
    );
}

#[test]
fn a_write_that_fails_changes_nothing() {
    holds_for_all(
        "mkdir d; cp earlier d/alone; cp earlier d/linked; ln d/linked d/twin
         cat p.lsp p.lsp wanted > long; cp long d/long; ln d/long d/long-twin; ls -A d > before
         for name in new alone linked long; do (ulimit -f 1; refused d/$name 'too large'); done
         has d/alone earlier; has d/linked earlier; has d/long long; ls -A d | cmp - before",
    );
}

#[test]
fn a_source_is_refused_under_any_name() {
    holds_for_all(
        "cp p.lsp copy; ln p.lsp hard; ln -s p.lsp soft
         for name in ./p.lsp hard soft /dev/stdout; do refused $name 'it is a source' >> p.lsp; done
         WRITER='compile - -o'; refused p.lsp 'it is a source' < p.lsp
         has p.lsp copy",
    );
}

#[test]
fn two_outputs_cannot_share_a_file() {
    let both = |setup: &str, trace: &str, report: &str| {
        shell(
            WRITERS[0],
            &format!("{setup}; tlisp run p.lsp --trace {trace} --report {report}"),
        )
    };
    for (setup, trace, report) in [
        (":", "a", "a"),
        ("mkdir d", "a", "d/../a"),
        ("ln -s a b", "a", "b"),
        ("touch a; ln a b", "a", "b"),
        ("exec 7> a", "a", "/dev/fd/7"),
        ("mkfifo a", "a", "./a"),
    ] {
        both(setup, trace, report).assert_fails(2, "name the same file");
    }
    assert_eq!(both(":", "/dev/null", "/dev/null").status, Some(0));
    let ran = both(":", "/dev/full", "/dev/stdout");
    ran.assert_fails(1, "cannot write `/dev/full`");
    assert!(ran.stdout.ends_with("</html>\n"));
}
