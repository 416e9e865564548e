// A node-opcua client that reads `hc` and writes two outputs, and prints what it was told.
// Usage: node client.js FOLDER URL
const ua = require("node-opcua");

async function main(rootFolder, url) {
  const client = ua.OPCUAClient.create({
    clientCertificateManager: new ua.OPCUACertificateManager({ rootFolder }),
    connectionStrategy: { maxRetry: 0 },
  });
  const told = await client.withSessionAsync(url, async (session) => {
    const index = (await session.readNamespaceArray()).indexOf("urn:shedctl:cell");
    const node = (name) => ({ nodeId: `ns=${index};s=${name}`, attributeId: ua.AttributeIds.Value });
    const write = async (name, dataType, value) =>
      (await session.write({ ...node(name), value: { value: { dataType, value } } })).name;
    return {
      hc: (await session.read(node("hc"))).value.value,
      seal: await write("seal", "Boolean", true),
      float: await write("temperature_setpoint", "Float", 72.5),
      double: await write("temperature_setpoint", "Double", 96),
    };
  });
  console.log(JSON.stringify(told));
  process.exit(0);
}

main(...process.argv.slice(2));
