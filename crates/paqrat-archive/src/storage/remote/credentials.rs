//! Sets an S3 client up from the usual `AWS_*` variables.

use object_store::ClientConfigKey;
use object_store::aws::{AmazonS3Builder, AmazonS3ConfigKey as Setting};

use super::client;
use super::connector::Connector;
use crate::error::{Error, Result};

/// A client for `bucket`, by the environment's `variables`.
///
/// Left to itself, the library asks a cloud's metadata service whenever it finds no keys. That
/// must happen only where the variables ask for it.
pub fn builder(
    bucket: &str,
    variables: impl Iterator<Item = (String, String)>,
) -> Result<AmazonS3Builder> {
    let mut builder = AmazonS3Builder::new().with_client_options(client::options());
    let mut may_ask_metadata = false;
    let mut variables: Vec<_> =
        variables.filter(|(name, value)| name.starts_with("AWS_") && !value.is_empty()).collect();
    // AWS_REGION then comes after AWS_DEFAULT_REGION, and AWS_ENDPOINT_URL after AWS_ENDPOINT.
    variables.sort();
    for (name, value) in variables {
        may_ask_metadata |=
            name == "AWS_EC2_METADATA_DISABLED" && value.eq_ignore_ascii_case("false");
        if let Ok(setting) = name.to_ascii_lowercase().parse() {
            builder = builder.with_config(setting, value);
        }
    }
    let has = |setting| builder.get_config_value(&setting).is_some();
    let has_source = has(Setting::AccessKeyId)
        || has(Setting::SecretAccessKey)
        || builder.get_config_value(&Setting::SkipSignature).is_some_and(|it| it == "true")
        || has(Setting::WebIdentityTokenFile) && has(Setting::RoleArn)
        || has(Setting::ContainerCredentialsRelativeUri)
        || has(Setting::ContainerCredentialsFullUri)
            && has(Setting::ContainerAuthorizationTokenFile);
    if !has_source && !may_ask_metadata {
        return Err(Error::refused(
            "there are no keys for the bucket; set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, or \
             AWS_EC2_METADATA_DISABLED=false to take this machine's own",
        ));
    }
    let endpoint = builder
        .get_config_value(&Setting::S3Endpoint)
        .or(builder.get_config_value(&Setting::Endpoint));
    if let Some(endpoint) = endpoint {
        let url =
            url::Url::parse(&endpoint).ok().filter(|url| matches!(url.scheme(), "http" | "https"));
        let url = url.ok_or_else(|| {
            Error::refused("AWS_ENDPOINT_URL must begin with https:// or http://")
        })?;
        // Whoever names a plain endpoint means it.
        builder = builder.with_config(
            Setting::Client(ClientConfigKey::AllowHttp),
            (url.scheme() == "http").to_string(),
        );
    }
    // Not every server can delete several objects in one request.
    Ok(builder
        .with_bucket_name(bucket)
        .with_http_connector(Connector)
        .with_retry(client::retries())
        .with_disable_bulk_delete(true))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_metadata_service_is_asked_only_when_told_to() {
        let is_ready = |variables: &[(&str, &str)]| {
            builder("bucket", variables.iter().map(|&(name, value)| (name.into(), value.into())))
                .is_ok()
        };
        assert!(
            !is_ready(&[]) && !is_ready(&[("AWS_ACCESS_KEY_ID", ""), ("AWS_ROLE_ARN", "role")])
        );
        assert!(!is_ready(&[("AWS_EC2_METADATA_DISABLED", "true")]));
        assert!(is_ready(&[("AWS_EC2_METADATA_DISABLED", "false")]));
        assert!(is_ready(&[("AWS_ACCESS_KEY_ID", "key"), ("AWS_SECRET_ACCESS_KEY", "secret")]));
        assert!(!is_ready(&[("AWS_SKIP_SIGNATURE", "true"), ("AWS_ENDPOINT_URL", "127.0.0.1:9")]));
    }
}
