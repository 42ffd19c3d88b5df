//! Functions that hash.

use super::encoding;
use crate::sources::holders::value::{Outcome, Value, wrong};
use sha1::Sha1;
use sha2::Digest;
use uuid::{Builder, Uuid};

pub fn in_hex<Hasher: Digest>(text: &Value) -> Outcome {
    Ok(Hasher::digest(text.text()?.as_bytes()).iter().map(|byte| format!("{byte:02x}")).collect::<String>().into())
}

pub fn in_base64<Hasher: Digest>(text: &Value) -> Outcome {
    Ok(encoding::base64(&Hasher::digest(text.text()?.as_bytes())))
}

pub fn uuid_of_name(namespace: &Value, name: &Value) -> Outcome {
    let namespace = match &*namespace.text()? {
        "dns" => Uuid::NAMESPACE_DNS,
        "url" => Uuid::NAMESPACE_URL,
        "oid" => Uuid::NAMESPACE_OID,
        "x500" => Uuid::NAMESPACE_X500,
        other => Uuid::try_parse(other).or_else(|_| wrong("the namespace is no UUID"))?,
    };
    let hash = Sha1::new().chain_update(namespace).chain_update(name.text()?.as_bytes()).finalize();
    let bytes = hash.first_chunk().copied().unwrap_or_default();
    Ok(Builder::from_sha1_bytes(bytes).into_uuid().to_string().into())
}
