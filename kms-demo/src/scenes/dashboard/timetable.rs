//! The trains of an imaginary station, as a function of the time.

use kms_scene::draw::Colour;

/// One train leaves in each span of this many minutes.
const SLOT: i64 = 4;
const LONGEST_DELAY: i64 = 9;

const INTERCITY: Colour = 0xd9_3a54;
const REGIONAL: Colour = 0x2b_6fe0;
const SUBURBAN: Colour = 0x12_8a63;
const AIRPORT: Colour = 0x84_52dc;

pub struct Route {
    pub line: &'static str,
    pub destination: &'static str,
    pub via: &'static str,
    pub platform: &'static str,
}

const fn route(
    line: &'static str,
    destination: &'static str,
    via: &'static str,
    platform: &'static str,
) -> Route {
    Route {
        line,
        destination,
        via,
        platform,
    }
}

impl Route {
    /// The colour of the kind of train, which the line's name starts with.
    pub fn colour(&self) -> Colour {
        match self.line.split(' ').next() {
            Some("IC") => INTERCITY,
            Some("RE") => REGIONAL,
            Some("S") => SUBURBAN,
            _ => AIRPORT,
        }
    }
}

static ROUTES: [Route; 17] = [
    route(
        "IC 2",
        "Port Meridian",
        "Ashcombe, Wrenfield and Saltmarsh",
        "4",
    ),
    route("S 1", "Larkhill Park", "Museum and Canal Street", "11"),
    route("AIR", "Airport", "Exhibition Centre", "7"),
    route(
        "RE 8",
        "Whitmoor Bay",
        "Eastbrook, Fernley and Dunmere",
        "2",
    ),
    route("S 3", "University", "Old Town and Botanic Garden", "12"),
    route("IC 5", "Königsfurt", "Highbridge and Tannenau", "5"),
    route("RE 4", "Silverdale", "Millford and Oakhaven", "9"),
    route("S 2", "Harbour Quay", "Market Hall and Ropewalk", "10"),
    route("IC 7", "Belle-Rivière", "Stonegate and Val-d’Aube", "3"),
    route("RE 6", "Northwold", "Kestrel Cross and Thornby", "1"),
    route("AIR", "Airport", "Exhibition Centre", "7"),
    route("S 4", "Foxglove Heath", "Stadium and Brickfields", "11"),
    route("RE 9", "Lake Averly", "Hollins and Upper Averly", "8"),
    route("IC 1", "Castlemere", "Redcliff and Marlow Junction", "6"),
    route("S 5", "Observatory", "Library and Beacon Hill", "12"),
    route("RE 3", "Amberley Sands", "Reedham and Gull Point", "2"),
    route("S 6", "Willow Green", "Infirmary and Tanners Lane", "10"),
];

#[derive(Clone, Copy, PartialEq, Debug)]
pub enum Status {
    OnTime,
    Boarding,
    /// The train is late, and expected at the given minute.
    Delayed(i64),
    Cancelled,
}

pub struct Departure {
    pub minute: i64,
    pub route: &'static Route,
    pub status: Status,
}

/// The trains that have not left by minute `now`, in the timetable's order.
pub fn departures(now: i64) -> impl Iterator<Item = Departure> {
    ((now - LONGEST_DELAY).div_euclid(SLOT)..).filter_map(move |slot| {
        let chance = (slot.wrapping_mul(0x2545_f491_4f6c_dd1d) >> 40).abs();
        let minute = slot * SLOT + chance % SLOT;
        let delay = if slot % 6 == 0 {
            LONGEST_DELAY - chance % 7
        } else {
            0
        };
        let status = match minute + delay - now {
            ..0 => return None,
            _ if slot % 18 == 3 => Status::Cancelled,
            0..SLOT => Status::Boarding,
            _ if delay > 0 => Status::Delayed(minute + delay),
            _ => Status::OnTime,
        };
        let route = &ROUTES[slot.rem_euclid(ROUTES.len() as i64) as usize];
        Some(Departure {
            minute,
            route,
            status,
        })
    })
}

/// `HH:MM` of a minute counted from any midnight.
pub fn clock_time(minute: i64) -> String {
    format!(
        "{:02}:{:02}",
        minute.div_euclid(60).rem_euclid(24),
        minute.rem_euclid(60)
    )
}
