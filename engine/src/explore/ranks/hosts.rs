//! Reading the hosts file, which gives the address of each *rank*, that is, of each process of a shared search.
//!
//! The file has one `host:port` a line, for the ranks in order, and all ranks must be given the same list:
//!
//! ```text
//! alpha:7000   # rank 0, which makes the report
//! beta:7000
//! ```

use std::net::{SocketAddr, ToSocketAddrs};

use crate::base::{Diagnostic, Source, abridge};

/// For each rank: its `host:port` as it is written, and the addresses that this resolves to.
pub struct Hosts(Vec<(String, Vec<SocketAddr>)>);

impl Hosts {
    /// Reads a hosts file, and resolves its names. Blank lines are passed over, and so is anything after a `#`.
    pub fn read(source: &Source) -> Result<Self, Diagnostic> {
        let mut hosts = Vec::<(String, Vec<_>)>::new();
        for (line, start) in source.trimmed_lines() {
            let text = line.split('#').next().unwrap_or_default().trim_end();
            let refuse =
                |cause: &str| source.diagnose(start..start + text.len(), format!("`{}` {cause}", abridge(text)));
            let port = text.rsplit_once(':').and_then(|(_, port)| port.parse::<u16>().ok());
            match port {
                _ if text.is_empty() => continue,
                Some(1..) if !text.contains(char::is_whitespace) => {}
                _ => return Err(refuse("is no host:port, with a port from 1 to 65535")),
            }
            let addresses: Vec<_> =
                text.to_socket_addrs().map_err(|error| refuse(&format!("cannot be resolved: {error}")))?.collect();
            if addresses.iter().any(|address| address.ip().is_unspecified()) {
                return Err(refuse("stands for every address of a machine; give the rank's own"));
            } else if hosts.iter().flat_map(|(_, earlier)| earlier).any(|earlier| addresses.contains(earlier)) {
                return Err(refuse("is the address of an earlier rank too"));
            }
            hosts.push((text.to_owned(), addresses));
        }
        if hosts.is_empty() {
            Err(source.diagnose(0..0, "expected one host:port for each rank"))
        } else {
            Ok(Self(hosts))
        }
    }

    /// Returns the number of ranks.
    pub fn count(&self) -> usize {
        self.0.len()
    }

    pub fn addresses(&self, rank: usize) -> &[SocketAddr] {
        &self.0[rank].1
    }

    /// Returns what an error message calls a rank, such as `rank 1 (beta:7000)`.
    pub fn name(&self, rank: usize) -> String {
        self.0.get(rank).map_or_else(|| format!("rank {rank}"), |(text, _)| format!("rank {rank} ({text})"))
    }

    /// Returns the list without comments and blank lines, so that ranks can check that they have the same.
    pub fn text(&self) -> String {
        self.0.iter().map(|(text, _)| format!("{text}\n")).collect()
    }
}
