//! Offers the outputs that we do not use to other programs, and keeps track of their leases.

use std::io::{self, ErrorKind, Read};
use std::net::Shutdown;
use std::os::fd::AsFd;
use std::os::linux::net::SocketAddrExt;
use std::os::unix::net::{SocketAddr, UnixListener, UnixStream};
use std::sync::Arc;

use nix::unistd::geteuid;

use super::grant::Grant;
use super::link::{self, LONGEST_MESSAGE, LeaseNews, Polled};
use crate::device::{Device, Route};
use crate::display::card::Card;
use crate::display::id::OutputId;
use crate::display::state::{Guard, State};
use crate::input::InputShare;
use crate::sys::clock;
use crate::sys::poller::Poller;

/// The most connections that are kept open. A card has at most 32 CRTCs.
const MAX_PEERS: usize = 64;

struct Peer {
    card: u64,
    link: Polled<UnixStream>,
    /// `None` until the peer's request has come.
    grant: Option<Grant>,
    /// What the peer has last been told.
    share: InputShare,
}

impl Drop for Peer {
    /// Closing the socket is not enough, since a child that the program forked may share it.
    fn drop(&mut self) {
        let _ = self.link.socket.shutdown(Shutdown::Both);
    }
}

#[derive(Default)]
pub(crate) struct Lessor {
    /// A listening socket for each card of which leases are offered.
    offers: Vec<(u64, Polled<UnixListener>)>,
    peers: Vec<Peer>,
    /// The outputs that are or have been leased. Input stays with an output while its program restarts.
    ever_lent: Vec<OutputId>,
}

fn listen(
    card: &dyn Device,
    vt: u32,
    poller: &mut Option<Poller>,
) -> io::Result<Polled<UnixListener>> {
    // The time in the name keeps other users from guessing it and binding it first.
    let name = format!(
        "{}{}",
        link::socket_prefix(card, vt),
        clock::now().as_nanos()
    );
    let socket = UnixListener::bind_addr(&SocketAddr::from_abstract_name(name)?)?;
    socket.set_nonblocking(true)?;
    Polled::new(socket, poller)
}

impl Lessor {
    /// Listens for lessees of `cards`, and of no other card.
    pub(crate) fn offer(
        &mut self,
        cards: &[Arc<dyn Device>],
        vt: u32,
        poller: &mut Option<Poller>,
    ) {
        self.offers
            .retain(|(id, _)| cards.iter().any(|it| it.traits().id == *id));
        for card in cards {
            let id = card.traits().id;
            if self.offers.iter().all(|it| it.0 != id) {
                match listen(&**card, vt, poller) {
                    Ok(socket) => self.offers.push((id, socket)),
                    Err(cause) => log::warn!("no other program can lease a screen: {cause}"),
                }
            }
        }
    }

    /// Accepts connections, answers requests, and ends the leases whose holders have gone. Returns whether any
    /// lease has begun or ended. If a connection cannot be accepted, its card is no longer offered, since
    /// polling that socket would spin.
    pub(crate) fn serve(&mut self, state: &mut Guard<'_>, poller: &mut Option<Poller>) -> bool {
        let offers = self.offers.len();
        self.offers
            .retain(|(card, offer)| match offer.socket.accept() {
                Ok((peer, _)) => {
                    let is_allowed = link::credentials(&peer)
                        .is_some_and(|it| [0, geteuid().as_raw()].contains(&it.uid()));
                    if !is_allowed {
                        link::send(
                            &peer,
                            b"it leases screens only to root and to its own user",
                            None,
                        );
                    } else if self.peers.len() < MAX_PEERS
                        && let Ok(link) = peer
                            .set_nonblocking(true)
                            .and_then(|()| Polled::new(peer, poller))
                    {
                        self.peers.push(Peer {
                            card: *card,
                            link,
                            grant: None,
                            share: InputShare::default(),
                        });
                    }
                    true
                }
                Err(cause) => cause.kind() == ErrorKind::WouldBlock,
            });
        // Older peers come first, so a lease ends before its holder's successor asks for the same output.
        let (mut has_changed, mut index) = (self.offers.len() < offers, 0);
        while let Some(peer) = self.peers.get(index) {
            let mut ids = [0_u32; LONGEST_MESSAGE / 4];
            let stays = match (&peer.link.socket).read(bytemuck::cast_slice_mut(&mut ids)) {
                Err(cause) if cause.kind() == ErrorKind::WouldBlock => true,
                Ok(length @ 4..) if peer.grant.is_none() => {
                    let is_granted = self.answer(index, &ids[..length / 4], state);
                    has_changed |= is_granted;
                    is_granted
                }
                _ => false,
            };
            if stays {
                index += 1;
            } else if let Some(grant) = &self.peers.remove(index).grant {
                grant.revoke(state);
                has_changed = true;
            }
        }
        has_changed
    }

    /// Returns whether the lease was granted.
    fn answer(&mut self, index: usize, connectors: &[u32], state: &mut Guard<'_>) -> bool {
        let (grant, file) = match Grant::new(state, self.peers[index].card, connectors) {
            Ok(granted) => granted,
            Err(cause) => {
                link::send(&self.peers[index].link.socket, cause.as_bytes(), None);
                return false;
            }
        };
        self.ever_lent.retain(|it| !grant.outputs.contains(it));
        self.ever_lent.extend(&grant.outputs);
        let share = share_of(&grant, self.input_outputs(state));
        let peer = &mut self.peers[index];
        (peer.grant, peer.share) = (Some(grant), share);
        let news = LeaseNews {
            share,
            must_redraw: false,
        };
        link::send(&peer.link.socket, &[news.to_byte()], Some(file.as_fd()));
        true
    }

    /// The leased outputs whose programs get the keyboards and the touchscreens that udev ties to no output.
    /// `None` means that our own program gets them.
    fn input_outputs(&self, state: &State) -> [Option<OutputId>; 2] {
        let lent = state
            .cards
            .iter()
            .flat_map(Card::connectors)
            .filter(|it| self.ever_lent.contains(&it.port.id));
        let first = lent.min_by_key(|it| !it.connector.internal);
        if state.settings.only_leases {
            return [first.map(|it| it.port.id); 2];
        }
        let panel = first
            .filter(|it| it.connector.internal && state.outputs.iter().all(|own| !own.internal));
        [None, panel.map(|it| it.port.id)]
    }

    /// Tells each lessee whose share of the input has changed. Returns our own share, or `None` if nothing
    /// has ever been leased.
    pub(crate) fn share_input(&mut self, state: &State) -> Option<InputShare> {
        self.ever_lent.first()?;
        let outputs = self.input_outputs(state);
        for peer in &mut self.peers {
            if let Some(share) = peer.grant.as_ref().map(|it| share_of(it, outputs))
                && std::mem::replace(&mut peer.share, share) != share
            {
                link::send(
                    &peer.link.socket,
                    &[LeaseNews {
                        share,
                        must_redraw: false,
                    }
                    .to_byte()],
                    None,
                );
            }
        }
        let [keyboards, touchscreens] = outputs.map(|it| it.is_none());
        Some(InputShare {
            keyboards,
            touchscreens,
        })
    }

    fn routes(&self, card: u64) -> Vec<Route> {
        let grants = self
            .peers
            .iter()
            .filter(|it| it.card == card)
            .flat_map(|it| &it.grant);
        grants.flat_map(|it| &it.routes).copied().collect()
    }

    /// Has the lessees of `card` light their screens again, after another DRM master or the console has had it.
    pub(crate) fn restore(&self, card: &dyn Device) {
        let id = card.traits().id;
        card.restore_leases(&self.routes(id));
        for peer in self
            .peers
            .iter()
            .filter(|it| it.card == id && it.grant.is_some())
        {
            let news = LeaseNews {
                share: peer.share,
                must_redraw: true,
            };
            link::send(&peer.link.socket, &[news.to_byte()], None);
        }
    }

    /// Switches the lessees' cursors and overlays off before a VT switch. The lessees hear of the switch too
    /// late to do that themselves.
    pub(crate) fn vacate(&mut self) {
        self.offers.clear();
        for grant in self.peers.iter().flat_map(|it| &it.grant) {
            grant
                .routes
                .iter()
                .for_each(|&route| grant.device.vacate(route));
        }
    }

    /// Tells the lessees of a card that we have closed that their leases have ended.
    pub(crate) fn forget(&mut self, card: u64) {
        self.offers.retain(|it| it.0 != card);
        self.peers.retain(|it| it.card != card);
    }
}

fn share_of(grant: &Grant, input_outputs: [Option<OutputId>; 2]) -> InputShare {
    let [keyboards, touchscreens] =
        input_outputs.map(|it| it.is_some_and(|id| grant.outputs.contains(&id)));
    InputShare {
        keyboards,
        touchscreens,
    }
}
