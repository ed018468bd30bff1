//! These tests run the scripts of `docs/large-searches.md`, which start one search on several machines. The scripts are
//! taken from that page, and run with stand-ins for ssh and Slurm that keep every process on the loopback interface.

use std::net::TcpListener;
use std::os::unix::fs::PermissionsExt;

use crate::harness::{Folder, project};
use crate::ranks::free_port;

/// Runs the script that holds `word`, with these commands on the path.
fn follow(mut folder: Folder, word: &str, commands: &[(&str, &str)]) -> Folder {
    let page = std::fs::read_to_string(project("docs/large-searches.md")).unwrap();
    let script = page
        .split("```sh\n")
        .skip(1)
        .filter_map(|block| block.split("```").next())
        .find(|script| script.contains(word));
    folder = folder
        .and("net.rejoice", "a^9 b^9 x/a x/b")
        .and("recipe", script.unwrap().replace("7070", &free_port().to_string()));
    for (name, body) in commands.iter().chain(&[("burlap", "exec \"$BURLAP\" \"$@\"")]) {
        folder = folder.and(&format!("bin/{name}"), format!("#!/bin/sh\n{body}\n"));
        std::fs::set_permissions(folder.path(&format!("bin/{name}")), PermissionsExt::from_mode(0o755)).unwrap();
    }
    let ran = folder.run_shell("BURLAP=$0 PATH=$PWD/bin:$PATH sh recipe");
    assert!(ran.output.starts_with("100 states, 180 transitions"), "{ran:?}");
    folder
}

#[test]
fn the_ssh_recipe_reads_any_hosts_file() {
    let (written, second) =
        if TcpListener::bind("[::1]:0").is_ok() { ("[::1]", "::1") } else { ("127.0.0.3", "127.0.0.3") };
    let hosts =
        format!("# Two machines: one and two.\r\n127.0.0.2:{} # first\r\n\r\n  {written}:{}", free_port(), free_port());
    let folder =
        follow(Folder::with("hosts", hosts), "ssh -n", &[("ssh", "echo \"$2\" >> called; shift 2; exec sh -c \"$*\"")]);
    let called = folder.read("called");
    assert_eq!(std::collections::BTreeSet::from_iter(called.lines()), ["127.0.0.2", second].into());
}

#[test]
fn the_slurm_recipe_asks_each_node_for_its_address() {
    let srun = "for rank in 2 0 1; do SLURM_PROCID=$rank \"$@\" & done; wait";
    let hostname = "[ \"$1\" = -I ] && echo \"127.0.0.1$SLURM_PROCID 127.0.0.99 \"";
    let hosts = follow(Folder::new(), "srun", &[("srun", srun), ("hostname", hostname)]).read("hosts");
    assert!(
        hosts.lines().filter_map(|line| line.split(':').next()).eq(["127.0.0.10", "127.0.0.11", "127.0.0.12"]),
        "{hosts}"
    );
}
