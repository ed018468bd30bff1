//! Connecting the ranks. timely's own way would wait for a missing one for ever, and asks nothing of those that come.
//!
//! A rank calls every lower one, and listens for the higher ones. Both ends then say who they are and what they search.

use std::io::{self, ErrorKind, Read, Write};
use std::net::{TcpListener, TcpStream};
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::thread;
use std::time::{Duration, Instant};

use crossbeam_channel::unbounded;
use serde::{Deserialize, Serialize};

use crate::base::{Guard, SettingFault, Stop, no_thread};
use crate::explore::identity::Identity;
use crate::explore::ranks::hosts::Hosts;

const MAGIC: &[u8] = b"burlap rank\n";
const PAUSE: Duration = Duration::from_millis(20);

/// Its form must stay, so that two releases can tell that they differ.
#[derive(Serialize, Deserialize)]
struct Greeting {
    rank: usize,
    identity: Identity,
}

/// It follows the greeting, where an earlier release does not look. It is how long the rank bears silence.
type Patience = Option<Duration>;

/// Fails if the other end is no rank, or once the meeting is over.
fn greet(mut stream: TcpStream, own: &[u8], is_over: &AtomicBool) -> io::Result<(Greeting, TcpStream, Patience)> {
    stream.set_nonblocking(false)?;
    stream.set_read_timeout(Some(PAUSE))?;
    stream.write_all(&[MAGIC, &(own.len() as u16).to_le_bytes(), own].concat())?;
    let mut read = |length: usize| {
        let (mut bytes, mut filled) = (vec![0; length], 0);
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

/// A stream to each other rank, and the least patience that any has.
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
    let ((met, arrivals), is_over, started) = (unbounded(), &AtomicBool::new(false), Instant::now());
    let mut streams: Vec<Option<TcpStream>> = (0..hosts.count()).map(|_| None).collect();
    let (mut objection, mut least_patience) = (None, patience);
    let outcome = thread::scope(|scope| {
        let met = &met;
        for rank in 0..own {
            let calling = thread::Builder::new().spawn_scoped(scope, move || {
                for address in hosts.addresses(rank).iter().cycle().take_while(|_| !is_over.load(Relaxed)) {
                    match TcpStream::connect_timeout(address, Duration::from_secs(1))
                        .and_then(|stream| greet(stream, greeting, is_over))
                    {
                        // A call to a closed port of this machine can reach itself.
                        Ok(arrival) if arrival.1.local_addr().ok() != Some(*address) => return drop(met.send(arrival)),
                        _ => thread::sleep(PAUSE),
                    }
                }
            });
            objection = objection.take().or(calling.err().map(no_thread));
        }
        // Even after an objection it meets all the others, so that each of them hears of it at once.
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
    objection.map_or(outcome, Err).map(|()| (streams, least_patience))
}
