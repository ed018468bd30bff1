//! Opening a connection between each two *ranks*, the processes of one search. The crate `timely` could do that, but it
//! would wait for a missing rank for ever, and would ask nothing of those that come.
//!
//! A rank calls every lower rank, and listens for the higher ones. Both ends of a connection then send a greeting,
//! which says who they are and what they search, so that ranks with different programs or options refuse each other. A
//! greeting is [`MAGIC`], a length in two little-endian bytes, and then a [`Greeting`] and the sender's [`Patience`] in
//! postcard's encoding.

use std::io::{self, ErrorKind, Read, Write};
use std::net::{SocketAddr, TcpListener, TcpStream};
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::thread;
use std::time::{Duration, Instant};

use crossbeam_channel::unbounded;
use serde::{Deserialize, Serialize};

use crate::base::{Guard, SettingFault, Stop, no_thread};
use crate::explore::identity::Identity;
use crate::explore::ranks::hosts::Hosts;

/// These bytes tell a rank from any other program that happens to use the port.
const MAGIC: &[u8] = b"burlap rank\n";
/// How long to wait before calling a rank again, or before checking whether the meeting is over.
const PAUSE: Duration = Duration::from_millis(20);

/// Who a rank is, and what it searches. This form must not change, so that two releases can tell that they differ.
#[derive(Serialize, Deserialize)]
struct Greeting {
    rank: usize,
    identity: Identity,
}

/// How long a rank bears the silence of another. It follows the greeting, where an earlier release does not look, and
/// is None if the sender is of such a release.
type Patience = Option<Duration>;

/// Sends this rank's encoded `greeting`, and reads that of the other end. This fails if the other end is no rank, or
/// once the meeting `is_over`.
fn greet(mut stream: TcpStream, greeting: &[u8], is_over: &AtomicBool) -> io::Result<(Greeting, TcpStream, Patience)> {
    stream.set_nonblocking(false)?;
    stream.set_read_timeout(Some(PAUSE))?;
    stream.write_all(&[MAGIC, &(greeting.len() as u16).to_le_bytes(), greeting].concat())?;
    let mut read = |length: usize| {
        let mut bytes = vec![0; length];
        let mut filled = 0;
        while filled < length {
            match stream.read(&mut bytes[filled..]) {
                Ok(count @ 1..) => filled += count,
                Err(error) if super::socket::is_silence(&error) && !is_over.load(Relaxed) => {}
                _ => return Err(io::Error::from(ErrorKind::UnexpectedEof)),
            }
        }
        Ok(bytes)
    };
    let [low, high] = read(MAGIC.len() + 2)?
        .strip_prefix(MAGIC)
        .and_then(|rest| rest.try_into().ok())
        .ok_or(ErrorKind::InvalidData)?;
    let bytes = read(u16::from_le_bytes([low, high]).into())?;
    let (greeting, rest) = postcard::take_from_bytes(&bytes).map_err(io::Error::other)?;
    Ok((greeting, stream, postcard::from_bytes(rest).ok()))
}

/// Calls the addresses of a lower rank in turn, until one answers the `greeting`. Returns None if the meeting is over
/// first.
fn call(addresses: &[SocketAddr], greeting: &[u8], is_over: &AtomicBool) -> Option<(Greeting, TcpStream, Patience)> {
    for address in addresses.iter().cycle().take_while(|_| !is_over.load(Relaxed)) {
        let stream = TcpStream::connect_timeout(address, Duration::from_secs(1));
        match stream.and_then(|stream| greet(stream, greeting, is_over)) {
            // A call to a closed port of this machine can connect to itself, and would then hear its own greeting.
            Ok((theirs, stream, patience)) if stream.local_addr().ok() != Some(*address) => {
                return Some((theirs, stream, patience));
            }
            _ => thread::sleep(PAUSE),
        }
    }
    None
}

/// Connects the rank `own` to all the others. Returns a stream for each rank, with None for this one, and the least
/// patience that any rank has. This fails if a rank has another identity, was started twice, or is still missing after
/// `patience`.
pub fn meet(
    hosts: &Hosts,
    own: usize,
    identity: &Identity,
    patience: Duration,
    guard: &Guard,
) -> Result<(Vec<Option<TcpStream>>, Duration), Stop> {
    let identity = identity
        .clone()
        .with("version of burlap", Some(env!("CARGO_PKG_VERSION")))
        .with("hosts file", Some(hosts.text()));
    let greeting = &postcard::to_stdvec(&(Greeting { rank: own, identity: identity.clone() }, patience))
        .expect("a vector takes any message");
    let listener =
        TcpListener::bind(hosts.addresses(own)).and_then(|listener| listener.set_nonblocking(true).map(|()| listener));
    let listener =
        listener.map_err(|error| Stop::fault(format!("{} cannot listen on its address: {error}", hosts.name(own))))?;
    // Each connection is greeted on a thread of its own, which sends it through this channel.
    let (met, arrivals) = unbounded();
    let is_over = &AtomicBool::new(false);
    let started = Instant::now();
    let mut streams: Vec<Option<TcpStream>> = (0..hosts.count()).map(|_| None).collect();
    // This is the first reason to refuse the search.
    let mut objection = None;
    let mut least_patience = patience;
    let outcome = thread::scope(|scope| {
        let met = &met;
        for rank in 0..own {
            let calling = thread::Builder::new().spawn_scoped(scope, move || {
                if let Some(arrival) = call(hosts.addresses(rank), greeting, is_over) {
                    drop(met.send(arrival));
                }
            });
            objection = objection.take().or(calling.err().map(no_thread));
        }
        // Even after an objection this rank meets all the others, so that each of them hears of it at once.
        let outcome = loop {
            let missing: Vec<_> = (0..hosts.count())
                .filter(|rank| *rank != own && streams[*rank].is_none())
                .map(|rank| hosts.name(rank))
                .collect();
            if missing.is_empty() || guard.check().is_err() {
                break guard.check();
            } else if started.elapsed() > patience {
                break Err(SettingFault::RanksMissing { ranks: missing, patience }.into());
            }
            while let Ok((stream, _)) = listener.accept() {
                drop(thread::Builder::new().spawn_scoped(scope, move || {
                    greet(stream, greeting, is_over).map(|arrival| met.send(arrival).is_ok())
                }));
            }
            let Ok((Greeting { rank, identity: theirs }, stream, patience)) = arrivals.recv_timeout(PAUSE) else {
                continue;
            };
            least_patience = patience.into_iter().fold(least_patience, Duration::min);
            let is_taken = rank == own || streams.get_mut(rank).is_some_and(|place| place.replace(stream).is_some());
            let difference = identity.difference(&theirs).map(|name| format!("has another {name} than rank {own}"));
            let cause = difference.or(is_taken.then(|| "was started twice".to_owned()));
            objection = objection.take().or(cause.map(|cause| Stop::fault(format!("{} {cause}", hosts.name(rank)))));
        };
        is_over.store(true, Relaxed);
        outcome
    });
    match objection {
        Some(stop) => Err(stop),
        None => outcome.map(|()| (streams, least_patience)),
    }
}
