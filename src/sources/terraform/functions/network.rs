//! Functions of networks in CIDR notation.

use super::wrong_count;
use crate::sources::holders::value::{Outcome, Stop, Value, wrong};
use ipnet::IpNet;
use std::net::{IpAddr, Ipv4Addr, Ipv6Addr};

fn network(text: &Value) -> Outcome<IpNet> {
    text.text()?
        .parse::<IpNet>()
        .map(|network| network.trunc())
        .or_else(|_| wrong("a network in CIDR notation is required"))
}

/// How many addresses a network with this prefix length has.
fn addresses(within: &IpNet, length: usize) -> Outcome<u128> {
    let Some(bits) = usize::from(within.max_prefix_len()).checked_sub(length) else {
        return wrong("the prefix is too long");
    };
    u32::try_from(bits).ok().and_then(|bits| 1u128.checked_shl(bits)).ok_or(Stop::Unknown)
}

fn address(within: &IpNet, offset: Option<u128>) -> Outcome<IpAddr> {
    let size = addresses(within, within.prefix_len().into())?;
    let Some(offset) = offset.filter(|offset| *offset < size) else {
        return wrong("the number does not fit in the network");
    };
    Ok(match within.addr() {
        IpAddr::V4(start) => Ipv4Addr::from_bits(start.to_bits() | u32::try_from(offset).unwrap_or(0)).into(),
        IpAddr::V6(start) => Ipv6Addr::from_bits(start.to_bits() | offset).into(),
    })
}

pub fn host(prefix: &Value, number: &Value) -> Outcome {
    let (within, number) = (network(prefix)?, number.integer()?);
    let distance = u128::from(number.unsigned_abs());
    let offset =
        if number < 0 { addresses(&within, within.prefix_len().into())?.checked_sub(distance) } else { Some(distance) };
    Ok(address(&within, offset)?.to_string().into())
}

pub fn mask(prefix: &Value) -> Outcome {
    match network(prefix)? {
        IpNet::V4(network) => Ok(network.netmask().to_string().into()),
        IpNet::V6(_) => wrong("only an IPv4 network has a mask"),
    }
}

fn longer(within: &IpNet, new_bits: &Value) -> Outcome<usize> {
    Ok(new_bits.count()?.saturating_add(within.prefix_len().into()))
}

pub fn subnet(prefix: &Value, new_bits: &Value, number: &Value) -> Outcome {
    let within = network(prefix)?;
    let length = longer(&within, new_bits)?;
    let offset = addresses(&within, length)?.checked_mul(number.count()? as u128);
    Ok(format!("{}/{length}", address(&within, offset)?).into())
}

pub fn subnets(args: &[Value]) -> Outcome {
    let [prefix, sizes @ ..] = args else { return wrong_count() };
    let (within, mut next, mut all) = (network(prefix)?, 0u128, Vec::new());
    for new_bits in sizes {
        let length = longer(&within, new_bits)?;
        let size = addresses(&within, length)?;
        let start = next.checked_next_multiple_of(size);
        all.push(format!("{}/{length}", address(&within, start)?));
        next = start.unwrap_or_default().saturating_add(size);
    }
    Ok(Value::list_of(all))
}
