//! The far end of a runner. It passes requests on to workers of its own, so a driver's crash or
//! hang here does not cost the connection.

use std::io;
use std::path::PathBuf;
use std::time::Duration;

use super::Gpu;
use super::runner::{Greeting, Relayed, Wish};
use crate::config::{Config, gpus};
use crate::encoding::wire;
use crate::measure::Workshop;
use crate::model::device::Device;
use crate::protocol::{self, Opened, VERSION};
use crate::system::environment::Environment;

/// Serves standard input until it ends.
pub fn relay(environment: &Environment) -> Option<()> {
    let receive = || protocol::read_frame(&mut io::stdin().lock(), |_| {}).ok();
    let send = |body: &[u8], busy| protocol::write_frame(&mut io::stdout().lock(), body, busy).ok();
    let welcome = |rest: &[u8]| send(&Greeting::Welcome.say(rest), Duration::ZERO);
    let wish: Wish = match Greeting::Hello.hear(&receive()?.body)? {
        (version, rest) if version == VERSION => wire::from_bytes(&rest)?,
        _ => return welcome(&[]),
    };

    // A runner here could lead back to where the request came from.
    let environment = Environment { runner: None, ..environment.clone() };
    let mut config = Config::empty(PathBuf::new());
    config.validate = wish.validate;
    let name = gpus::resolve(&wish.gpu, &[]).ok()?;
    let gpu = Gpu::new(&name, &config, &environment, &Workshop::new(&environment, wish.timeout));
    let device = match gpu.ready() {
        // The other end's cache is keyed by the device, and so by all that identifies it here.
        Ok(ready) => Ok(Device { build: ready.identity.to_string(), ..ready.device.clone() }),
        Err(absent) => {
            Err(format!("where its runner leads, {}; there, {}", absent.why, absent.help))
        }
    };
    let opened = Opened {
        version: VERSION.into(),
        has_devices: device.is_ok(),
        device,
        libraries: Vec::new(),
    };
    welcome(&wire::to_bytes(&opened))?;

    let ready = gpu.ready().ok()?;
    loop {
        let reply = gpu.call(ready, &receive()?.body, wish.lines);
        let busy = reply.as_ref().map_or(Duration::ZERO, |reply| reply.busy);
        let outcome: Relayed = reply.map(|reply| reply.body);
        send(&wire::to_bytes(&outcome), busy)?;
    }
}
