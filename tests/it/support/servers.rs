//! A real Orthanc, and a server that does as a test says. Both are reached on loopback.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::{SocketAddr, TcpListener, TcpStream};
use std::process::{Command, Stdio};
use std::sync::Arc;

use dicom_core::VR;
use dicom_dictionary_std::tags;
use serde_json::json;

use super::dicom::{AXIAL, Image, heights};
use super::screen::{Process, eventually};
use super::{Sandbox, skip};

const PLUGIN: &str = "/usr/share/orthanc/plugins/libOrthancDicomWeb.so";
pub const PASSWORD: &str = "tr0ub4dor";
/// `reader:tr0ub4dor`, as it is sent.
pub const BASIC: &str = "cmVhZGVyOnRyMHViNGRvcg==";

/// Behind TLS and a password. Its certificate is `authority.pem` in the sandbox.
pub struct Orthanc {
    pub url: String,
    _process: Process,
}

/// Three slices of the ramp, for patient `Mustermann<study>`.
pub fn series_of_study(study: usize, series: usize) -> Vec<Image> {
    let images = AXIAL.series(heights(&[0.0, 1.0, 2.0]), crate::dicom::stored_ramp).into_iter().enumerate();
    let own = |(number, image): (usize, Image)| {
        image
            .text(tags::PATIENT_NAME, VR::PN, &format!("Mustermann{study}^Erika"))
            .text(tags::PATIENT_ID, VR::LO, &format!("ID{study}0815"))
            .text(tags::STUDY_DATE, VR::DA, &format!("202403{:02}", study + 1))
            .text(tags::STUDY_INSTANCE_UID, VR::UI, &format!("2.25.9.{study}"))
            .text(tags::SERIES_INSTANCE_UID, VR::UI, &format!("2.25.9.{study}.{series}"))
            .text(tags::SERIES_NUMBER, VR::IS, &series.to_string())
            .text(tags::SOP_INSTANCE_UID, VR::UI, &format!("2.25.9.{study}.{series}.{number}"))
    };
    images.map(own).collect()
}

impl Orthanc {
    /// With this many studies of two series each. `None` if the test must be skipped.
    pub fn start(sandbox: &Sandbox, studies: usize) -> Option<Self> {
        if !std::path::Path::new(PLUGIN).exists() {
            skip("Orthanc and its DICOMweb plug-in are not installed");
            return None;
        }
        let port = TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap().port();
        let settings = json!({
            "StorageDirectory": "data", "Plugins": [PLUGIN], "DicomWeb": { "Enable": true, "Root": "/dicom-web/" },
            "DicomServerEnabled": false, "RemoteAccessAllowed": false, "HttpPort": port,
            "AuthenticationEnabled": true, "RegisteredUsers": { "reader": PASSWORD },
        });
        sandbox.write("orthanc/settings.json", settings.to_string());
        let mut command = Command::new("/usr/sbin/Orthanc");
        let process =
            Process(command.arg(sandbox.path("orthanc/settings.json")).stderr(Stdio::null()).spawn().unwrap());

        let agent: ureq::Agent = ureq::Agent::config_builder().proxy(None).build().into();
        for image in (0..studies).flat_map(|study| [1, 2].map(|series| series_of_study(study, series))).flatten() {
            let request = || {
                agent
                    .post(format!("http://127.0.0.1:{port}/instances"))
                    .header("Authorization", format!("Basic {BASIC}"))
            };
            eventually("Orthanc takes an image", || request().send(image.bytes()).ok());
        }
        Some(Self { url: format!("https://{}/dicom-web", behind_tls(sandbox, port)), _process: process })
    }
}

fn head_of(request: impl Read) -> String {
    let lines = BufReader::new(request).lines().map_while(Result::ok).take_while(|line| !line.is_empty());
    lines.map(|line| line + "\r\n").collect()
}

fn serve(handle: impl Fn(TcpStream) + Send + 'static) -> SocketAddr {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let address = listener.local_addr().unwrap();
    std::thread::spawn(move || listener.incoming().flatten().for_each(handle));
    address
}

/// A proxy, as hospitals have, since Debian 12's Orthanc crashes when it serves TLS itself.
fn behind_tls(sandbox: &Sandbox, port: u16) -> SocketAddr {
    let rcgen::CertifiedKey { cert, signing_key } = rcgen::generate_simple_self_signed(["127.0.0.1".into()]).unwrap();
    sandbox.write("authority.pem", cert.pem());
    #[expect(deprecated, reason = "as in the program")]
    let provider = Arc::new(rustls::crypto::ring::default_provider());
    let config = rustls::ServerConfig::builder_with_provider(provider)
        .with_safe_default_protocol_versions()
        .unwrap()
        .with_no_client_auth();
    let config = Arc::new(
        config.with_single_cert(vec![cert.der().clone()], signing_key.serialize_der().try_into().unwrap()).unwrap(),
    );
    serve(move |stream| {
        let mut client = rustls::StreamOwned::new(rustls::ServerConnection::new(config.clone()).unwrap(), stream);
        let (head, mut orthanc) = (head_of(&mut client), TcpStream::connect(("127.0.0.1", port)).unwrap());
        write!(orthanc, "{head}Connection: close\r\n\r\n").unwrap();
        // It fails for a client that has refused the certificate.
        let _ = std::io::copy(&mut orthanc, &mut client);
        client.conn.send_close_notify();
        let _ = client.flush();
    })
}

/// Gives its address. `answer` gets each request's head, in lower case, and the connection.
pub fn mock(answer: impl Fn(&str, &mut TcpStream) + Send + 'static) -> String {
    format!("http://{}/web", serve(move |mut stream| answer(&head_of(&stream).to_lowercase(), &mut stream)))
}
