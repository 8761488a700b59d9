//! OpenPGP signatures, by the rules that apt has: a strong digest, and a key that is neither
//! expired nor revoked.

use std::time::{SystemTime, UNIX_EPOCH};

use pgp::composed::{CleartextSignedMessage, Deserializable, SignedPublicKey};
use pgp::crypto::hash::HashAlgorithm;
use pgp::packet::{Signature, SignatureType};
use pgp::types::{KeyDetails, Tag, VerifyingKey};

/// The keys with which Debian 12 and 13 sign their archive. A release is also signed with the key
/// of the one before, so these serve until Debian 15; after that, a newer keyring does.
const DEBIANS: [&str; 3] = [
    "B8B80B5B623EAB6AD8775C45B7C5D7D6350947F8",
    "04B54C3CDCA79751B16BC6B5225629DF75B188BD",
    "41587F7DB8C774BCCF131416762F67A0B2C39DE4",
];

#[derive(Default)]
pub(super) struct Keyring(Vec<SignedPublicKey>);

impl Keyring {
    /// Takes the keys that can be read, armoured or not.
    pub(super) fn parse(bytes: &[u8]) -> Self {
        let keys =
            SignedPublicKey::from_reader_many(bytes).map(|(keys, _)| keys.flatten().collect());
        Self(keys.unwrap_or_default())
    }

    /// For keys from an untrusted place: keeps those that are known to be Debian's.
    pub(super) fn only_debians(mut self) -> Self {
        self.0.retain(|key| DEBIANS.contains(&&*format!("{:X}", key.fingerprint())));
        self
    }

    /// The signed text of a message, and nothing around it. The error continues a sentence.
    pub(super) fn verify(&self, message: &[u8]) -> Result<String, &'static str> {
        let message = parse(message)?;
        let text = message.signed_text();
        let is_good = |signature: &Signature| {
            use HashAlgorithm::{Sha256, Sha384, Sha512};
            let lifetime = signature.signature_expiration_time().map(|time| time.as_secs());
            matches!(signature.hash_alg(), Some(Sha256 | Sha384 | Sha512))
                && matches!(signature.typ(), Some(SignatureType::Text | SignatureType::Binary))
                && !has_expired(signature.created().map_or(0, |time| time.as_secs()), lifetime)
                && self.0.iter().any(|key| has_signed(key, signature, &text))
        };
        if message.signatures().iter().any(is_good) {
            Ok(text.replace("\r\n", "\n"))
        } else {
            Err("has no valid signature by one of Debian's keys")
        }
    }
}

fn parse(message: &[u8]) -> Result<CleartextSignedMessage, &'static str> {
    let parsed = CleartextSignedMessage::from_armor(message);
    parsed.map(|(message, _)| message).map_err(|_| "is not signed, or is cut short")
}

fn has_expired(created: u32, lifetime: Option<u32>) -> bool {
    let now = SystemTime::now().duration_since(UNIX_EPOCH).unwrap_or_default().as_secs();
    lifetime.is_some_and(|lifetime| lifetime > 0 && u64::from(created) + u64::from(lifetime) <= now)
}

/// Whether a key may sign today, by the newest of its owner's statements about it.
fn may_sign<'a>(
    key: &impl KeyDetails,
    statements: impl Iterator<Item = &'a Signature>,
) -> Option<bool> {
    let newest = statements.max_by_key(|statement| statement.created())?;
    let lifetime = newest.key_expiration_time().map(|time| time.as_secs());
    (!has_expired(key.created_at().as_secs(), lifetime)).then(|| newest.key_flags().sign())
}

fn has_signed(key: &SignedPublicKey, signature: &Signature, text: &str) -> bool {
    fn verifies(key: &impl VerifyingKey, signature: &Signature, text: &str) -> bool {
        signature.verify(key, text.as_bytes()).is_ok()
    }
    let primary = &key.primary_key;
    let by_subkey = key.public_subkeys.iter().any(|subkey| {
        let is_revoked = |it: &Signature| it.typ() == Some(SignatureType::SubkeyRevocation);
        verifies(&subkey.key, signature, text)
            && subkey.verify_bindings(primary).is_ok()
            && !subkey.signatures.iter().any(is_revoked)
            && may_sign(&subkey.key, subkey.signatures.iter()) == Some(true)
    });
    if !key.details.revocation_signatures.is_empty()
        || !by_subkey && !verifies(primary, signature, text)
    {
        return false;
    }
    let own = key.details.users.iter().flat_map(|user| {
        let is_own =
            |it: &&Signature| it.verify_certification(primary, Tag::UserId, &user.id).is_ok();
        user.signatures.iter().filter(is_own)
    });
    may_sign(primary, own).is_some_and(|signs_itself| by_subkey || signs_itself)
}
